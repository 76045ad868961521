import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_example_policy_flies(monkeypatch):
    monkeypatch.chdir(ROOT)
    [example] = re.findall(r"```python\n(.*?)```", Path("CONTRIBUTING.md").read_text(), re.S)
    names = {}
    exec(example, names)
    assert list(names["summary"].goals) == [*range(1, 10), 0]
