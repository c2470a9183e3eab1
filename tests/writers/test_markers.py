import klayout.rdb as rdb
from conftest import HOSTILE
from odd_boards import PLAIN

from siwcad.core.findings import Finding
from siwcad.writers.markers import marker_bytes


def test_klayout_reads_every_message_as_it_was_written(tmp_path):
    words = f"the wall's λc, {HOSTILE} & a \\n\\"
    findings = [
        Finding("stack-up", "warning", words),
        Finding("stack-up", "error", "another", at=((1.5, -2.0),)),
    ]
    (tmp_path / "a.lyrdb").write_bytes(marker_bytes(PLAIN, findings))
    database = rdb.ReportDatabase("")
    database.load(str(tmp_path / "a.lyrdb"))
    (category,) = database.each_category()
    assert (category.name(), category.num_items()) == ("stack-up", 2)
    assert category.description == f"warning: {words}. error: another"
    text, box = (next(item.each_value()) for item in database.each_item())
    assert (text.string(), box.to_s()) == (words, "box: (1000,-2500;2000,-1500)")
