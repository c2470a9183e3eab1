"""The readout and the labels, as Chromium shows them."""

import os
import re

import numpy as np
import pytest
import shapely
from browser import chromium
from conftest import DATA, TEMPLATE_NAMES, panel, template
from pytest import approx

import siwcad
from siwcad.report.drawing import artwork_of, draw

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="the browser is driven over POSIX pipes"),
    pytest.mark.xdist_group("browser"),
]

# Where the axis' own numbers stand, so that the pointer is aimed as a reader would aim it.
CHART = """(async () => {
  const chart = [...document.querySelectorAll("body > svg")]
    .find(each => each.firstElementChild.textContent == %r);
  chart.scrollIntoView();
  await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
  const middle = node => { const b = node.getBoundingClientRect(); return [b.x + b.width / 2, b.y + b.height / 2]; };
  const ticks = [...chart.querySelectorAll(":scope > text[text-anchor=middle]")].filter(t => +t.textContent);
  return [middle(chart)[1], ticks.map(t => [+t.textContent, middle(t)[0]])];
})()"""  # noqa: E501
READOUT = "(box => box.hidden ? null : box.innerText)(document.getElementById('readout'))"
BOXES = """(() => {
  const corners = node => { const b = node.getBoundingClientRect(); return [b.left, b.top, b.right, b.bottom]; };
  const all = query => [...document.querySelectorAll(query)];
  return [corners(document.documentElement), corners(document.querySelector("path[fill-rule]")),
    all("text").map(node => [node.textContent, corners(node)])];
})()"""  # noqa: E501


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    design = template("x-band").with_values("spec", reject=["30 dB from 11 to 13 GHz"])
    return siwcad.build(design, tmp_path_factory.mktemp("report"))


def read_out(browser, title, frequency):
    y, ticks = browser.value(CHART % title)
    browser.point_at(round(np.polyval(np.polyfit(*zip(*ticks, strict=True), 1), frequency)), y)
    first, *lines = browser.value(READOUT).replace("−", "-").splitlines()
    levels = (re.fullmatch(r"(.+): (\S+) (dB|ns)", line).groups() for line in lines)
    return float(first.removesuffix(" GHz")), {name: float(level) for name, level, _ in levels}


@pytest.mark.parametrize("width", [1300, 600])
def test_a_pointer_reads_out_frequency_and_level(browser, report, width):
    browser.open(report.folder / "report.html", width)
    response = report.response
    assert browser.value(READOUT) is None
    for aim in (9.3, 9.8, 10.0, 10.4):
        at, levels = read_out(browser, "Response", aim)
        assert at == approx(aim, abs=1.5 * np.ptp(response.frequencies) / width)
        solved = {"S21": response.s21_db, "S11": response.s11_db}
        expected = {key: np.interp(at, response.frequencies, each) for key, each in solved.items()}
        assert levels == approx(expected, abs=0.02)
    at, levels = read_out(browser, "Group delay", 10)
    delay = np.interp(at, response.frequencies, response.group_delay)
    assert levels == approx({"delay of S21": delay}, abs=0.01)
    browser.point_at(2, 2)
    assert browser.value(READOUT) is None


def test_a_stop_band_is_drawn_over_its_whole_width(browser, report):
    browser.open(report.folder / "report.html")
    limits = [
        read_out(browser, "Spurious responses", at)[1].get("stop band")
        for at in (10.9, 11.1, 12, 12.9, 13.1)
    ]
    assert limits == [None, -30, -30, -30, None]


def test_the_reports_dimensions_stop_at_a_hundredth(report):
    page = (report.folder / "report.html").read_text(encoding="utf-8")
    table = page.split("<h2>Dimensions")[1].split("</table>")[0]
    lengths = re.findall(r">([\d.]+)</td><td>mm", table)
    assert f"{round(report.design.filter.cavities[0], 2):g}" in lengths
    assert all(re.fullmatch(r"\d+(\.\d\d?)?", each) for each in lengths)
    assert not re.search(r"\d\.\d{4} (mm|x)", page)


def assert_clear_labels(browser, tmp_path, layout, findings=()):
    (tmp_path / "a.svg").write_text(draw(artwork_of(layout), findings), encoding="utf-8")
    browser.open(tmp_path / "a.svg")
    page, (left, _, right, bottom), texts = browser.value(BOXES)
    scale = (right - left) / layout.outline.bounds[2]

    def in_mm(x0, y0, x1, y1):
        return shapely.box(*np.array([x0 - left, bottom - y1, x1 - left, bottom - y0]) / scale)

    shapes = (layout.outline, *layout.top, *layout.grounds, *layout.silkscreen)
    holes = (*layout.vias, *layout.unplated_holes)
    obstacles = [shape.boundary for shape in shapes]
    obstacles += [shapely.Point(x, y).buffer(diameter / 2) for x, y, diameter in holes]
    for words, corners in texts:
        box = in_mm(*corners)
        assert not shapely.intersects(box, obstacles).any(), words
        assert in_mm(*page).contains(box), words
        obstacles.append(box)
    shown = [words for words, _ in texts]
    for each in layout.dimensions:
        length = np.hypot(*np.subtract(each.start, each.end))
        sizes = [float(words.split()[1]) for words in shown if words.startswith(f"{each.symbol} ")]
        assert approx(length, abs=0.00501) in sizes
    assert not re.search(r"[1-9]\d*\.\d{3}|0\.[1-9]\d\d", " ".join(shown))
    return shown


@pytest.mark.parametrize("name", [*TEMPLATE_NAMES, "panel"])
@pytest.mark.slow
def test_no_label_lies_over_a_via_an_edge_or_another(browser, tmp_path, name):
    design = panel() if name == "panel" else template(name)
    assert_clear_labels(browser, tmp_path, siwcad.lay_out(design))


def test_nor_does_a_findings_number(browser, tmp_path):
    layout = siwcad.lay_out(siwcad.synthesize(DATA / "thesis-prototype.toml").design)
    places = [layout.vias[k][:2] for k in (0, 0, 1, 30, -1)] * 2 + [(0, 0), layout.ports[0].heading]
    findings = [siwcad.Finding("rule", "error", "", at=(place,)) for place in places]
    shown = assert_clear_labels(browser, tmp_path, layout, findings)
    assert {str(number + 1) for number in range(len(places))} <= set(shown)
