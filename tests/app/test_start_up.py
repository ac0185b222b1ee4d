import ast
import subprocess
import sys

from cdite_app.site_files import SITE


def test_the_first_page_does_not_wait_for_the_numerical_libraries():
    page = ast.parse((SITE / "pages" / "data.py").read_text(encoding="utf-8"))
    modules = [line.module for line in page.body if isinstance(line, ast.ImportFrom)]
    slow = "{'scipy', 'sklearn', 'xgboost'}"
    code = f"import sys, {', '.join(modules)}; print(sorted({slow} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=SITE)
    assert "cdite_app.controls" in modules and done.stdout.strip() == "[]", done.stderr
