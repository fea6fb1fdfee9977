from gcomp.cli.main import run

run()
