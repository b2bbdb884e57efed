"""Set up a virtualenv beside this file, then run ajustgnss in it.

python run.py                   serve the site
python run.py test              run the tests
python run.py adjust FILE ...   any other ajustgnss command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RINEX_EXTRA = ("hatanaka>=2.8", "pyrtklib5>=0.2.8")


def install(extra: str) -> None:
    """Install once, and again whenever the dependencies change or the folder moves."""
    declared = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    wanted = hashlib.sha256(declared + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed{extra}.txt"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(
        "Installing into .venv; this takes a minute. / Instalando em .venv; leva um minuto.", file=sys.stderr
    )
    if not PYTHON.exists() or not any(VENV.glob("*/pip*")):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--editable", f".{extra}"], cwd=ROOT, stdout=sys.stderr, check=True)
    for package in RINEX_EXTRA:  # each has wheels for only some systems, and all else works without them
        subprocess.run([*pip, "--only-binary=:all:", package], capture_output=True, check=False)
    subprocess.run([str(PYTHON), "-m", "compileall", "-q", "adjust", "app"], cwd=ROOT, check=False)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (an older Python must get this far)
        sys.exit(
            "ajustgnss needs Python 3.11 or later. / O ajustgnss precisa do Python 3.11 ou mais recente."
        )
    testing = arguments[:1] == ["test"]
    serving = not arguments or arguments[0].startswith(("--host", "--port", "--lang"))
    try:
        install("[test]" if testing else "")
    except (subprocess.CalledProcessError, OSError):
        sys.exit(
            "The installation failed. Check the connection; on Debian or Ubuntu, install python3-venv.\n"
            "A instalação falhou. Verifique a conexão; no Debian ou Ubuntu, instale o python3-venv."
        )
    if testing:
        os.chdir(ROOT)
        command = ["pytest", "--numprocesses=2", *arguments[1:]]
    else:
        command = ["app", *(["serve", *arguments] if serving else arguments)]
    command = [str(PYTHON), "-P", "-m", *command]  # -P: an app.py in the user's folder must not run
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach the server itself
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
