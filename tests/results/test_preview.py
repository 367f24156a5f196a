"""What `Result.show` prints, and a notebook shows."""

from densemine.parameters.mining import Choice
from densemine.results import best, preview
from tests.analysis.folders import write_result


def preview_of(folder, clusters, **choice):
    tables = best.LocalTables(write_result(folder, ["user", "item"], clusters))
    return preview.preview(tables.run, tables, Choice(**choice))


def test_long_and_unprintable_labels_are_shortened_and_escaped(tmp_path):
    shown = preview_of(tmp_path, [([f"u{number}" for number in range(1, 1_201)], ["<b>\x1b" + "x" * 99])])
    assert shown.rows[["size", "user", "item"]].values.tolist() == [
        ["1,200 × 1", "u1, u2, u3, u4, u5, u6, u7, u8, u9, u10 and 1,190 more", "<b>\\x1b" + "x" * 32 + "…"]
    ]
    assert "and 1,190 more" in shown.lines()[0]
    assert "and 1,190 more" in shown.html()
    assert "<b>" not in shown.html()


def test_what_is_left_out_is_said(tmp_path, monkeypatch):
    clusters = [("abcd", "xyz"), ("abc", "xyz"), ("ab", "xyz"), ("e", "w")]
    shown = preview_of(tmp_path / "1", clusters, top=2, max_overlap=0.5)
    assert (list(shown.rows["item"]), shown.notes[0][:27]) == (["x, y, z", "w"], "Near-copies passed over: 2.")
    monkeypatch.setattr(preview, "_CANDIDATES", 3)
    assert "after the 3 best" in preview_of(tmp_path / "2", clusters, top=2, max_overlap=0.5).lines()[-1]
    monkeypatch.setattr(best, "MAX_MEMBERS", 3)
    assert "too large" in preview_of(tmp_path / "3", clusters).html()
    assert preview_of(tmp_path / "4", []).lines() == []
