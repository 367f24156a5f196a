"""The tests with the mark `portable`, which `deployment/test_environments.py` repeats on every Spark that we support.

They reach every public function, every method against its definition, both plans, the readers on the executors and the
released formats. Each entry is the start of a test's id.
"""

PORTABLE = (
    "tests/miners/attributed_graphs/test_attributed.py::test_dcb_equals_the_definition",
    "tests/miners/bicluster_editing/test_bicluster_editing.py::test_weighted_components_are_edited_optimally",
    "tests/miners/concepts/test_concepts.py::test_minimum_sizes_follow_their_modes",
    "tests/miners/conjunctive/test_conjunctive.py::test_a_rule_inside_another_cluster",
    "tests/miners/prime_clusters/test_primes.py::test_labels_of_any_atomic_type",
    "tests/miners/prime_clusters/test_primes.py::test_three_modes",
    "tests/miners/significant_groups/test_job.py::test_min_size_and_top",
    "tests/readers/in_memory/test_inputs.py::test_a_large_frame_arrives_entire",
    "tests/readers/in_memory/test_inputs.py::test_every_way_gives_the_same_tuples",
    "tests/readers/test_executors.py::test_faults_at_the_end_of_a_large_file",
    "tests/readers/test_executors.py::test_files_that_cannot_be_split",
    "tests/readers/test_executors.py::test_parquet_files_that_would_lose_rows",
    "tests/readers/test_executors.py::test_rows_add_up",
    "tests/results/test_formats_released.py::test_it_opens_with_every_row",
    "tests/spark/test_compatibility.py::test_arrow_tables",
    "tests/spark/test_compatibility.py::test_text_that_is_no_number",
    "tests/spark/test_compatibility.py::test_wide_rows",
    "tests/spark/test_messages.py::test_routes_copy_combine_and_drop_messages",
    "tests/test_public_api.py::test_the_examples_in_docstrings",
)
