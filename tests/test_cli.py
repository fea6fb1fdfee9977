import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import gcomp
from corpora import generate

TABLE = generate.trips(2000)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "t.csv").write_bytes(TABLE)
    return tmp_path / "t.csv"


def assert_one_line(result, code, *words):
    assert result.returncode == code
    assert result.stderr.count("\n") == 1
    assert all(word in result.stderr for word in words), result.stderr


def test_compress_info_verify_decompress(cli, table):
    assert cli("compress", "t.csv").returncode == 0
    facts = json.loads(cli("info", "t.csv.gcomp", "--json").stdout)
    assert (facts["codec"], facts["original_bytes"]) == ("table", len(TABLE))
    assert facts["archive_bytes"] == os.path.getsize("t.csv.gcomp")
    assert b"delay" in cli("info", "t.csv.gcomp").stdout
    assert cli("verify", "t.csv.gcomp").stdout == b"t.csv.gcomp: OK\n"
    assert_one_line(cli("decompress", "t.csv.gcomp"), 1, "t.csv", "-f")
    table.unlink()
    assert cli("decompress", "--rm", "t.csv.gcomp").returncode == 0
    assert os.listdir() == ["t.csv"]
    assert table.read_bytes() == TABLE


def test_rows(cli, table):
    cli("compress", "t.csv")
    rows = generate.trip_rows(2000)
    expected = "".join(f"{row[9]},{row[3]}\n" for row in [rows[0], *rows[6:9]]).encode()
    assert (
        cli("rows", "t.csv.gcomp", "--range", "5:8", "--columns", "fare,origin", "--header").stdout
        == expected
    )
    assert_one_line(cli("rows", "t.csv.gcomp", "--columns", "orign"), 1, "t.csv.gcomp", "'origin'")
    assert_one_line(cli("rows", "t.csv.gcomp", "--range", "5"), 2, "A:B")
    cli("compress", "-f", "--codec", "zstd", "t.csv")
    assert_one_line(cli("rows", "t.csv.gcomp"), 1, "--codec table")


def test_several_inputs_go_on_after_a_failure(cli, table):
    Path("b").write_bytes(b"more")
    assert_one_line(cli("compress", "t.csv", "missing", "b", "--rm"), 1, "missing", "No such file")
    assert sorted(os.listdir()) == ["b.gcomp", "t.csv.gcomp"]
    assert cli("decompress", "-c", "t.csv.gcomp", "b.gcomp").stdout == TABLE + b"more"
    os.mkdir("out")
    cli("decompress", "t.csv.gcomp", "b.gcomp", "-o", "out")
    assert sorted(os.listdir("out")) == ["b", "t.csv"]


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["compress", "t.csv", "--set", "bakend=xz"], "'backend'"),
        (["compress", "t.csv", "--set", "backend"], "KEY=VALUE"),
        (["compress", "t.csv", "--levl", "max"], "--level"),
        (["compress", "t.csv", "t.csv", "-o", "both"], "folder"),
        (["compress", "t.csv", "-c", "--rm"], "--rm"),
        (["compress"], "INPUT"),
        (["compres", "t.csv"], "'compress'"),
        (["t.csv"], "gcomp compress t.csv"),
        (["-f", "compress", "t.csv"], "after the command"),
    ],
)
def test_a_wrong_call_exits_with_2(cli, table, arguments, word):
    assert_one_line(cli(*arguments), 2, word)
    assert os.listdir() == ["t.csv"]


def test_a_damaged_archive_leaves_nothing(cli):
    Path("t.gcomp").write_bytes(gcomp.compress(TABLE)[:-9])
    for command in ("decompress", "verify", "info"):
        assert_one_line(cli(command, "t.gcomp"), 1, "t.gcomp", "corrupt")
    assert os.listdir() == ["t.gcomp"]


def test_train_then_compress_with_the_plan(cli, table):
    assert cli("train", "t.csv", "-o", "plan.json").returncode == 0
    assert cli("compress", "t.csv", "--set", "plan=plan.json").returncode == 0
    os.remove("plan.json")
    assert cli("decompress", "-c", "t.csv.gcomp").stdout == TABLE
    assert_one_line(cli("compress", "-f", "t.csv", "--set", "plan=plan.json"), 1, "plan.json")
    assert_one_line(cli("train", "t.csv", "-f", "-o", "t.csv"), 1, "replace the input")


def test_a_device_is_written_and_not_replaced(cli, table):
    assert cli("compress", "t.csv", "-o", os.devnull, "--rm").returncode == 0
    assert Path(os.devnull).is_char_device()
    assert table.exists()


def test_help_lists_every_option(cli):
    from gcomp.registry import all_codecs

    text = cli("--help").stdout.decode()
    assert all(option.usage in text for codec in all_codecs() for option in codec.all_options)


def test_help_and_info_import_no_numba(tmp_path):
    from gcomp.registry import all_codecs

    calls = [["--help"], ["compress", "--help"], ["index", "--help"]]
    # A table's description takes kernels to read: its head is compressed, and its layout is a class with kernels.
    for codec in (codec for codec in all_codecs() if codec.name != "table"):
        calls += [
            ["info", path] for path in Path(__file__).parents[1].glob(f"codecs/{codec.name}/golden/*.gcomp")
        ]
    script = (
        "import json, sys; from gcomp.cli.main import exit_code_of\n"
        "assert not any(exit_code_of(call) for call in json.loads(sys.argv[1]))\n"
        "assert not {'numba', 'numpy'} & set(sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", script, json.dumps(calls, default=str)], check=True, capture_output=True
    )


def test_filter_mode_is_silent_in_a_pipe(process):
    gcomp.verify(gcomp.compress(TABLE))  # so that no kernel is left to compile
    packed = process(input=TABLE)
    assert (packed.stdout, packed.stderr) == (gcomp.compress(TABLE), b"")
    assert process("-d", input=packed.stdout * 2).stdout == TABLE * 2
    assert json.loads(process("info", "--json", "-", input=packed.stdout).stdout)["codec"] == "table"


@pytest.mark.skipif(not shutil.which("tar") or sys.platform != "linux", reason="needs GNU tar")
def test_tar(table, tmp_path):
    tar = ["tar", "-I", f"{sys.executable} -m gcomp"]
    subprocess.run([*tar, "-cf", "all.tar.gcomp", "t.csv"], cwd=tmp_path, check=True)
    assert subprocess.check_output([*tar, "-xOf", "all.tar.gcomp"], cwd=tmp_path) == TABLE


def on_a_terminal(tmp_path, *arguments, delay=0):
    """The bar appears after `delay` seconds."""
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    script = f"from gcomp.cli import main, progress; progress._DELAY_SECONDS = {delay}; main.run()"
    command = [sys.executable, "-c", script, *arguments]
    code = subprocess.call(command, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs, timeout=100)
    os.write(theirs, b".")
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours)
    os.close(theirs)
    return code, shown


def test_a_terminal_gets_progress_and_no_compressed_bytes(table, tmp_path):
    code, shown = on_a_terminal(tmp_path, "compress", "--codec", "zstd", "t.csv")
    assert code == 0 and "%|" in shown and "t.csv.gcomp" in shown
    code, shown = on_a_terminal(tmp_path, "compress", "--codec", "zstd", "-f", "t.csv", delay=60)
    assert code == 0 and "%|" not in shown and "t.csv.gcomp" in shown
    assert on_a_terminal(tmp_path, "compress", "--codec", "zstd", "-fq", "t.csv") == (0, ".")
    code, shown = on_a_terminal(tmp_path, "compress", "-c", "t.csv")
    assert code == 1 and "terminal" in shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_file(tmp_path, number):
    command = [sys.executable, "-m", "gcomp", "compress", "-", "-o", "out", "--codec", "lz4"]

    def allow_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, preexec_fn=allow_interrupts, **pipes) as child:
        child.stdin.write(os.urandom(1 << 20) * 100)
        child.stdin.flush()
        child.send_signal(number)
        assert child.wait(60) == (-number if number == signal.SIGKILL else 128 + number)
        assert b"Traceback" not in child.stderr.read()
    # Where a file cannot be made without a name, SIGKILL leaves the temporary one.
    assert [name for name in os.listdir(tmp_path) if number != signal.SIGKILL or name == "out"] == []


def test_a_closed_pipe_is_quiet(tmp_path):
    (tmp_path / "a").write_bytes(gcomp.compress(bytes(10_000_000)))
    command = [sys.executable, "-m", "gcomp", "decompress", "-c", "a"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 1)
