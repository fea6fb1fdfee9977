import io
import os
import random
import stat
import subprocess
import sys
import tarfile
from pathlib import Path

import networkx as nx
import pytest
import zstandard

import gcomp
from corpora import generate
from gcomp.codecs.site import survey
from gcomp.codecs.site.index import FILE, FOLDER, LINK, MAX_GROUP_BYTES, Entry, Index
from gcomp.codecs.site.tar import tar_of
from gcomp.io import folders as unpacking

SETTINGS = {"default": {}, "fast": {"level": "fast"}, "max": {"level": "max"}, "lzw": {"method": "lzw"}}
each_setting = pytest.mark.parametrize("options", SETTINGS.values(), ids=SETTINGS)
IMAGE = b"\x89PNG" + random.Random(1).randbytes(200_000)


def snapshot(top):
    found = {}
    for path in [top, *top.rglob("*")]:
        status = path.lstat()
        content = os.readlink(path) if path.is_symlink() else path.read_bytes() if path.is_file() else None
        found[path.relative_to(top)] = (
            status.st_mode,
            status.st_mtime_ns,
            status.st_nlink if path.is_file() else 0,
            content,
        )
    return found


def packed(folder, **options):
    archive = io.BytesIO()
    gcomp.compress_file(folder, archive, **options)
    return archive.getvalue()


@pytest.fixture
def odd_site(tmp_path):
    odd = {
        "logo.png": IMAGE,
        "copy/logo.png": IMAGE,
        "empty": b"",
        "Case.txt": b"upper",
        "case.txt": b"lower",
    }
    odd |= {
        os.fsdecode(b"caf\xe9 \n.html"): b"not UTF-8",
        "é" * 100 + "/" + "n" * 200: b"long",
        "orphan.html": b"<p>",
    }
    folder = generate.write_site(generate.manual(150) | odd, tmp_path / "site")
    (folder / "nothing" / "here").mkdir(parents=True)
    for name, target in {
        "home": "index.html",
        "up": "..",
        "secret": "/etc/passwd",
        "loop": "loop",
        "p": "part1",
    }.items():
        (folder / name).symlink_to(target)
    (folder / "case.txt").chmod(0o400)
    (folder / "copy").chmod(0o555)
    os.utime(folder / "empty", ns=(0, -1_500_000_001))
    return folder


@each_setting
def test_a_folder_comes_back_exactly(odd_site, tmp_path, options):
    archive = packed(odd_site, threads=1, **options)
    assert archive == packed(odd_site, threads=3, **options)
    gcomp.decompress_file(io.BytesIO(archive), tmp_path / "out")
    assert snapshot(tmp_path / "out") == snapshot(odd_site)
    assert gcomp.info(archive)["parts"]["stored as they are"] < len(IMAGE) + 100
    with gcomp.open(archive) as site:
        assert len(site.names()) == 158 and site.root == "index.html"
        for name in [
            *random.Random(1).sample(site.names(), 30),
            os.fsdecode(b"caf\xe9 \n.html"),
            "empty",
            "home",
            "p/page1.html",
        ]:
            assert site.read(name) == (odd_site / name).read_bytes()
        for name in ("secret", "up/site/index.html", "loop", "copy", "../index.html"):
            with pytest.raises(gcomp.BadInputError):
                site.read(name)


@each_setting
def test_a_file_longer_than_a_group(tmp_path, options):
    # The mixer's groups are the shorter, and it is slow.
    longest, rows = (
        survey.PIECE_BYTES if options.get("level") == "max" else MAX_GROUP_BYTES,
        generate.trips(2000),
    )
    files = {"log.txt": rows * (longest // len(rows) + 1), "film": IMAGE * 25}
    with gcomp.open(archive := packed(generate.write_site(files, tmp_path / "site"), **options)) as site:
        assert {name: site.read(name) for name in site.names()} == files
    with tarfile.open(fileobj=io.BytesIO(gcomp.decompress(archive))) as tar:
        assert tar.extractfile("film").read() == files["film"]


@each_setting
def test_an_empty_folder(tmp_path, options):
    (tmp_path / "site").mkdir()
    gcomp.decompress_file(io.BytesIO(packed(tmp_path / "site", **options)), tmp_path / "out")
    assert snapshot(tmp_path / "out") == snapshot(tmp_path / "site")


def test_similar_pages_find_each_other(tmp_path):
    pages = generate.manual(1500)
    alone = sum(len(zstandard.compress(page, 19)) for page in pages.values())
    assert len(packed(generate.write_site(pages, tmp_path / "site"))) < 0.5 * alone


def test_the_commands(cli):
    pages = generate.manual(30)
    generate.write_site(pages, Path("manual"))
    assert cli("compress", "manual/").returncode == 0
    assert cli("ls", "manual.gcomp").stdout.decode().split() == sorted(pages)
    assert b"drwx" in cli("ls", "-l", "manual.gcomp").stdout
    assert cli("cat", "manual.gcomp", "part1/page1.html").stdout == pages["part1/page1.html"]
    assert "did you mean 'index.html'" in cli("cat", "manual.gcomp", "indx.html").stderr
    assert "-f" in cli("decompress", "manual.gcomp").stderr
    Path("manual/index.html").write_text("edited")
    Path("manual/mine").write_text("kept")
    assert cli("decompress", "-f", "manual.gcomp").returncode == 0
    assert (Path("manual/index.html").read_bytes(), Path("manual/mine").read_text()) == (
        pages["index.html"],
        "kept",
    )
    assert "not among the files" in cli("compress", "-f", "manual", "--set", "root=start.html").stderr
    assert "--rm" in cli("compress", "-f", "--rm", "manual").stderr
    script = (
        "import sys; from gcomp.cli.main import exit_code_of as run\n"
        "assert not run(['ls', 'manual.gcomp']) and not run(['cat', 'manual.gcomp', 'index.html'])\n"
        "assert not {'numba', 'numpy', 'scipy', 'werkzeug', 'waitress', 'markdown_it'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_what_cannot_be_packed(tmp_path, monkeypatch):
    folder = generate.write_site({"a": b"one"}, tmp_path / "site")
    with monkeypatch.context() as patch:
        patch.setattr(survey, "_is_compressible", lambda start: (folder / "a").write_bytes(b"two") > 0)
        with pytest.raises(gcomp.BadInputError, match="a changed while"):
            gcomp.compress_file(folder, tmp_path / "out")
    os.mkfifo(folder / "pipe")
    with pytest.raises(gcomp.BadInputError, match="'pipe' is a device"):
        gcomp.compress_file(folder, tmp_path / "out")
    with pytest.raises(gcomp.BadInputError, match="takes a folder"):
        gcomp.compress(b"a file", "site")
    assert os.listdir(tmp_path) == ["site"]


@pytest.mark.parametrize(
    "entries",
    [
        [Entry(b"../escaped", FILE, 0o644, 0)],
        [Entry(b"a/../../escaped", FILE, 0o644, 0)],
        [Entry(b"{outside}/escaped", FILE, 0o644, 0)],
        [
            Entry(b"a", FILE, 0o644, 0),
            Entry(b"door", LINK, 0o777, 0, b".."),
            Entry(b"door/escaped", LINK, 0o777, 0, b"x"),
        ],
        [Entry(b"a", FILE, 0o644, 0), Entry(b"..", FOLDER, 0o777, 0)],
    ],
)
def test_restoring_never_leaves_the_target(entries, tmp_path):
    entries = [entry._replace(name=entry.name.replace(b"{outside}", bytes(tmp_path))) for entry in entries]
    with pytest.raises(gcomp.BadInputError):
        unpacking.unpack_folder(tar_of(Index(entries, [4], [4], []), iter([b"data"])), tmp_path / "out")
    assert not os.listdir(tmp_path)


def test_restoring_follows_no_link_that_is_already_there(tmp_path):
    archive = gcomp.compress(graph_with("a/b"))
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "a").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(gcomp.BadInputError, match="in the way"):
        gcomp.decompress_file(io.BytesIO(archive), tmp_path / "out")
    assert (os.listdir(tmp_path / "elsewhere"), os.listdir(tmp_path / "out")) == ([], ["a"])


def graph_with(name):
    graph = nx.DiGraph()
    graph.add_node(name, data=b"data")
    return graph


def test_set_user_id_is_not_restored(tmp_path):
    (generate.write_site({"tool": b"x"}, tmp_path / "site") / "tool").chmod(0o4755)
    gcomp.decompress_file(io.BytesIO(packed(tmp_path / "site")), tmp_path / "out")
    assert stat.S_IMODE((tmp_path / "out" / "tool").stat().st_mode) == 0o755


def test_a_file_system_that_folds_case(tmp_path, monkeypatch):
    archive = packed(generate.write_site({"Case": b"upper", "case": b"lower"}, tmp_path / "site"))

    def folding_open(path, mode):
        return open(Path(path).with_name(Path(path).name.lower()), mode)

    monkeypatch.setattr(unpacking, "open", folding_open, raising=False)
    with pytest.raises(gcomp.BadInputError, match=r"case: .*cannot hold both it and 'Case'"):
        gcomp.decompress_file(io.BytesIO(archive), tmp_path / "out")
    assert os.listdir(tmp_path) == ["site"]


def test_names_are_printed_one_a_line_without_control_characters(cli):
    shown = {
        "two\nlines": b"two\\nlines",
        "\x1b[2Jred\r\t\x7f": b"\\x1b[2Jred\\r\\t\\x7f",
        "c1\x9b\u2028\u202e": b"c1\\x9b\\u2028\\u202e",
        "no\xa0break\\é": "no\xa0break\\é".encode(),
        os.fsdecode(b"caf\xe9"): b"caf\xe9",
    }
    (generate.write_site(shown, Path("site")) / "link").symlink_to("two\nlines")
    cli("compress", "site")
    assert sorted(cli("ls", "site.gcomp").stdout.splitlines()) == sorted(shown.values())
    long = cli("ls", "-l", "site.gcomp").stdout
    assert len(long.splitlines()) == 6 and b" link -> two\\nlines\n" in long and b"\x1b" not in long
    for name, listed in shown.items():
        assert cli("cat", "site.gcomp", name, os.fsdecode(listed)).stdout == listed * 2
    complaint = cli("cat", "site.gcomp", "two\nline").stderr
    assert complaint.count("\n") == 1 and "'two\\nlines'" in complaint
