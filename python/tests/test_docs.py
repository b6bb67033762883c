"""The manual's examples, and the type stubs against the module."""

import doctest
import re
import subprocess
import sys


def check(page):
    text = re.sub(r"(?m)^```.*", "", page.read_text(encoding="utf-8"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(examples)
    assert tried and not failed


def test_python(root):
    check(root / "docs/python.md")


def test_spark(root, spark):
    check(root / "docs/spark.md")


def test_stubs(root, tmp_path):
    (tmp_path / "mypy.ini").write_text("[mypy]\nignore_missing_imports = true\n")
    command = [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file", "mypy.ini", "krl._krl"]
    subprocess.run(command, cwd=tmp_path, check=True)
