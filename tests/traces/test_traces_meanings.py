"""What an id means: a sector, a byte, an object, a site's page, a page with a flag, or several."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratiogym
from ratiogym.errors import InputError
from ratiogym.traces import read_pages
from ratiogym.traces.io import compression
from ratiogym.traces.pages.binary_formats import ORACLE_GENERAL

SECTORS = "0,4096\n8,4096\n16,8192\n800,4096\n1600,4096\n0,4096\n"
RANGES = {"column": 1, "length_column": 2, "page_size": 4096}
PAGES = {"column": 1, "page_size": 4096}
TIME = "[09/Mar/2024:10:00:00 +0100]"
VISITS = [("one", "/a"), ("two", "/a"), ("one", "/a"), ("two", "/b"), ("one", "/b")]


def misses(path, k, **options):
    """LRU's misses and the optimum's."""
    result = ratiogym.evaluate("paging", "lru", k=k, trace=path, **options).results[0]
    return result.alg, result.opt


def log(layout, visits=VISITS):
    return "".join(
        layout.format(site=site, time=TIME, get=f'"GET {url} HTTP/1.1" 200 10') + "\n"
        for site, url in visits
    )


@pytest.mark.parametrize("header", ["lbn,size\n", "Start Sector,n\n", "offset,size\n", ""])
def test_sectors_are_refused_until_their_unit_is_given(written, header):
    path = written(header + SECTORS)
    for options in (RANGES, PAGES):
        with pytest.raises(InputError, match="--address-unit 512"):
            read_pages(path, **options)
    assert misses(path, 3, address_unit=512, **RANGES) == (7, 6)
    assert misses(path, 3, address_unit=1, **RANGES) == (3, 3)


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        ("1 4096\n2 8192\n3 4096\n1 4096\n", RANGES, "multiples of 512"),
        ("1 68\n2 7454\n3 40773\n1 68\n", RANGES, "closer together"),
        (f"{2**60 + 1} 68\n{2**63 + 7} 7454\n", RANGES, "larger than any disk"),
        ("obj_id,size\n70001,68\n990003,7454\n", RANGES, "named 'obj_id'"),
        ("key\n70001\n990003\n", PAGES, "named 'key'"),
        ("LBA\n2048\n4096\n", PAGES, "named 'LBA'"),
        ("lba,size\n2048,4096\n", {**RANGES, "page_size": 8}, "named 'lba'"),
        ("7 2 0 0\n", {"format": "lis", "page_size": 4096}, "named 'block'"),
        ("lba,n\n64,8\n72,8\n", {**RANGES, "address_unit": 512}, "lengths that seem"),
        ("lba,sectors\n64,1024\n", {**RANGES, "address_unit": 512}, "lengths that seem"),
        (f"{2**60}\n", {"page_size": 4096, "address_unit": 512}, "64 bits"),
        ("8\n", {"address_unit": 512}, "needs --page-size"),
    ],
)
def test_what_may_be_no_address_in_bytes(written, content, options, reason):
    with pytest.raises(InputError, match=reason):
        read_pages(written(content), **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0,4096\n4096,8192\n", RANGES),
        ("100,50\n8000,700\n", RANGES),
        ("byte_offset,size\n100,512\n8000,512\n", RANGES),
        ("lba,sectors\n0,8\n8,16\n", {**RANGES, "page_size": 8}),
        ("lba,bytes\n0,8\n15,20\n16,1\n", {**RANGES, "address_unit": 512}),
    ],
)
def test_consistent_units_are_not_questioned(written, content, options):
    trace = read_pages(written(content), **options)
    assert trace.numbers[trace.requests].tolist() == [0, 1, 2]


def test_binary_ids_take_a_unit_too(tmp_path):
    path = tmp_path / "disk.oracleGeneral"
    path.write_bytes(np.array([(0, id, 512, -1) for id in (1, 7, 8)], ORACLE_GENERAL).tobytes())
    with pytest.raises(InputError, match="--address-unit"):
        read_pages(path, page_size=4096)
    assert read_pages(path, page_size=4096, address_unit=512).requests.tolist() == [0, 0, 1]


def test_no_note_leads_from_objects_to_the_options_for_addresses(written):
    summary = read_pages(written("0 1 4096\n1 2 8192\n"), column=2).summary
    assert "sizes" in summary
    assert "--length-column" not in summary
    assert "--page-size" not in summary


@given(
    st.lists(st.tuples(st.integers(0, 10**9), st.integers(512, 20_000)), min_size=1),
    st.sampled_from([4, 512, 520, 4096]),
)
def test_a_unit_equals_multiplying_the_addresses(written, rows, unit):
    path = written("".join(f"{at},{length}\n" for at, length in rows))
    trace = read_pages(path, address_unit=unit, **RANGES)
    assert trace.numbers[trace.requests].tolist() == [
        page
        for at, length in rows
        for page in range(at * unit // 4096, (at * unit + length - 1) // 4096 + 1)
    ]


@pytest.mark.parametrize(
    "layout",
    [
        "{site}.example:443 192.0.2.1 - - {time} {get}",
        "{site}:80 2001:db8::1 - - {time} {get}",
        '{site}.example client.example - al {time} 512 {get} "-" "Probe/1"',
        "{site}.example 192.0.2.1, 192.0.2.9 - - {time} {get}",
    ],
)
def test_a_leading_site_is_part_of_the_id(written, layout):
    path = written(log(layout))
    assert misses(path, 2) == (4, 4)
    assert misses(path, 2, column="host,url") == (4, 4)
    merged = read_pages(path, column="url")
    assert merged.distinct == 2
    assert "Ignored the sites" in merged.summary


@pytest.mark.parametrize(
    "layout",
    [
        "192.0.2.1 {site}.example - - {time} {get}",
        "192.0.2.1 {site}.example - {time} {get}",
        '192.0.2.1 - - {time} "{site}.example" {get}',
        '192.0.2.1 - - {time} {get} "-" "Probe/1" host={site}.example 0.002',
        "{site} 192.0.2.1 - - {time} {get}",
    ],
)
def test_what_may_be_a_site_needs_a_choice_if_it_varies(written, layout):
    with pytest.raises(InputError, match="--column site,url"):
        read_pages(written(log(layout)))
    assert misses(written(log(layout)), 2, column="site,url") == (4, 4)
    assert read_pages(written(log(layout, VISITS[::2]))).requests.tolist() == [0, 0, 1]


def test_sites_that_begin_late_in_a_log_are_not_merged(written):
    plain = log("192.0.2.1 - - {time} {get}", VISITS * 20)
    with pytest.raises(InputError, match="several sites"):
        read_pages(written(plain + log("{site}.example 192.0.2.1 - - {time} {get}")))


@pytest.mark.parametrize(
    "layout",
    [
        "{site}.example - - {time} {get}",
        "192.0.2.1, 192.0.2.9 - {site}.doe {time} {get}",
        "Mar 9 10:00:00 web nginx: 192.0.2.1 - - {time} {get}",
        '192.0.2.1 - - {time} {get} "{site}.example" "{site}.example"',
    ],
)
def test_clients_and_referrers_are_no_sites(written, layout):
    assert read_pages(written(log(layout))).requests.tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("protocol", [" HTTP/V1.0", " http/1.1", " HTTP/1.0x y", " SPDY/3", ""])
def test_the_protocol_is_no_part_of_the_url(written, protocol):
    requests = ["/a HTTP/1.0", f"/a{protocol}", "/b HTTP/1.0"]
    content = "".join(f'192.0.2.1 - - {TIME} "GET {request}" 200 10\n' for request in requests)
    assert misses(written(content), 2) == (2, 2)


@pytest.mark.parametrize(
    ("top", "row", "options"),
    [
        ("#Version: 1.0\n#Fields: n cs-uri-stem\n", "5\t/{}", {"column": "cs-uri-stem"}),
        ("#Fields: agent uri\n#Date: 2024-03-09\n", "A/5+(b;+c,d) /{}", {"column": "uri"}),
        ("#fields\tts\turi\n#types\ttime\tstring\n", "1.5\t/{}", {"column": "uri"}),
        ("", f'192.0.2.1 - - {TIME} 512 "GET /{{}} HTTP/1.1" 200 10', {}),
        ("", f'192.0.2.1 - - {TIME} 512 "GET /{{}} HTTP/1.1" 200 10', {"column": 7}),
        ("", "  8,0  1  5  0.1  77  Q  R {} + 8 [job]", {"column": 8, "delimiter": "space"}),
    ],
)
def test_other_layouts_of_logs(written, top, row, options):
    content = top + "".join(row.format(id) + "\n" for id in (64, 72, 64, 80, 72))
    assert misses(written(content), 2, **options) == (4, 3)


def test_a_column_that_another_separator_would_give(written):
    with pytest.raises(InputError, match=r"no column 8.*--delimiter space"):
        read_pages(written("  8,0  1  5  0.1  77  Q  R 64 + 8 [job]\n" * 2), column=8)


def test_declared_fields_may_repeat_but_not_change(written, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", 40)
    part = "#Fields: cs-host uri\none /a\ntwo /a\n"
    assert "look like sites" in read_pages(written(part * 3), column="uri").summary
    with pytest.raises(InputError, match=r"Line 10 .* other fields"):
        read_pages(written(part * 3 + "#Fields: uri cs-host\n/a one\n"), column="uri")


@pytest.mark.parametrize("between", ["-", "->", "/"])
def test_a_string_of_joined_requests(written, between):
    path = written(between.join("12314251"))
    with pytest.raises(InputError, match=f"--delimiter='{between}'"):
        read_pages(path)
    assert misses(path, 3, delimiter=between) == (7, 5)
    assert "a single request" in read_pages(path, format="lines").summary


@pytest.mark.parametrize("content", ["ABCADB", "Pages: 1-2-3-1", "1-2-3-1-4\n2-5-1\n", "1 R 2 W"])
def test_other_strings_that_are_no_plain_list(written, content):
    with pytest.raises(InputError, match="--format"):
        read_pages(written(content))


@pytest.mark.parametrize(
    "content", ["1R 2W 1W 3R 2R 1R", "r1\nw2\nw1\nr3\nr2\nr1\n", "1(R),2(W),1(W),3(R),2(R),1(R)"]
)
def test_flags_for_reads_and_writes_make_no_new_page(written, content):
    assert misses(written(content), 3) == (3, 3)
    assert "Dropped the R or W" in read_pages(written(content)).summary
    kept = read_pages(written(content), format="ids")
    assert kept.distinct == 5
    assert "Kept the R or W" in kept.summary
