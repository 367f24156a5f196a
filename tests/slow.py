"""The tests with the mark `slow`, which `tests/run.sh` leaves to `tests/run.sh --slow`. CI runs both.

Each takes about ten seconds or more, and most are a second route to what a quicker test checks. Each entry is the start
of a test's id.
"""

SLOW = (
    "tests/analysis/test_evaluation.py::test_each_measure_equals_its_definition[shape1]",
    "tests/analysis/test_evaluation.py::test_the_real_command",
    "tests/analysis/test_mined_results.py::test_an_appended_result",
    "tests/cli/test_ending.py::test_a_summary_that_cannot_be_printed",
    "tests/cli/test_ending.py::test_no_thread_is_at_work",
    "tests/kernels/test_compiler.py::test_the_cache_works_from_a_zip",
    "tests/miners/attributed_graphs/test_attributed.py::test_integer_vertices_match_text_ids_and_widths_scale[exec",
    "tests/miners/attributed_graphs/test_attributed.py::test_top_gives_the_first_rows_of_the_definition[executors]",
    "tests/miners/bicluster_editing/test_bicluster_editing.py::test_one_seed_gives_one_result",
    "tests/miners/conjunctive/test_conjunctive.py::test_sampled_clusters_are_exact",
    "tests/miners/prime_clusters/test_append.py::test_appends_equal_one_run_on_everything[ten]",
    "tests/miners/prime_clusters/test_append.py::test_it_can_be_called_for_each_batch",
    "tests/miners/prime_clusters/test_primes.py::test_filters_and_top_with_ties[{'blocks'",
    "tests/miners/prime_clusters/test_primes.py::test_rows_depend_on_no_order_partition_or_plan[7",
    "tests/miners/prime_clusters/test_primes.py::test_the_work_of_many_tasks_adds_up[partitioned",
    "tests/miners/significant_groups/test_job.py::test_the_partitioned_plan_gives_the_rows_of_the_steps[triples",
    "tests/readers/test_executors.py::test_a_folder_of_awkward_files",
    "tests/readers/test_executors.py::test_a_folder_of_many_files",
    "tests/readers/test_jobs.py::test_the_job_appends_by_the_rules",
    "tests/readers/test_limits.py::test_limits_are_refused_under_a_cap",
    "tests/readers/test_ways.py::test_every_way_gives_the_same_clusters",
    "tests/results/test_commit.py::test_overlapping_runs_that_may_be_killed",
    "tests/results/test_formats_released.py::test_the_relation_of_a_graph_is_checked",
    "tests/results/test_joining.py::test_an_append_of_another_type",
    "tests/results/test_replacing.py::test_a_kill_between_the_renames",
    "tests/results/test_replacing.py::test_paths_go_through_hadoop",
    "tests/test_notebook.py::test_in_the_active_session",
    "tests/test_public_api.py::test_a_type_checker",
)
