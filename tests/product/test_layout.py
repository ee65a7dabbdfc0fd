"""The layout of the source."""

import graphlib
import re

import pytest
from conftest import ROOT

SOURCE = ROOT / "src"


def paths_in(tree):
    """The paths of a `use` tree, each as a tuple of names."""
    stack, path = [()], ()
    for token in re.findall(r"\w+|[{},]", re.sub(r" as \w+", "", tree)) + [","]:
        if token == "{":
            stack.append(path)
        elif token in ",}":
            if path != stack[-1]:
                yield path
            if token == "}":
                stack.pop()
            path = stack[-1]
        else:
            path += (token,)


def code_of(file):
    """Without its comments and its tests."""
    return re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])


def imports_by_module(folder):
    files = {file.relative_to(SOURCE).with_suffix("").parts: file for file in (SOURCE / folder).rglob("*.rs")}
    files = {module[:-1] if module[-1] == "mod" else module: file for module, file in files.items()}
    for module, file in files.items():
        code = code_of(file)
        trees = re.findall(r"^ *(?:pub\S* )?use ([^;]+);", code, re.MULTILINE)
        trees += re.findall(r"\b(?:crate|super)(?:::\w+)+", code)
        targets = {(*module, child) for child in re.findall(r"(?<!test\)\]\n)\bmod (\w+);", code)}
        for path in (path for tree in trees if not re.fullmatch(r"crate::\w+", tree) for path in paths_in(tree)):
            ups = path.count("super")
            path = path[1:] if path[0] == "crate" else module[: len(module) - ups] + path[ups:]
            targets.add(max((known for known in files if path[: len(known)] == known), key=len, default=module))
        yield module, targets - {module}


@pytest.mark.parametrize("folder", sorted(path.name for path in SOURCE.iterdir() if path.is_dir()))
def test_no_files_import_each_other_in_a_circle(folder):
    imports = dict(imports_by_module(folder))
    assert sum(map(len, imports.values())) > len(imports) / 2
    graphlib.TopologicalSorter(imports).prepare()


def test_the_page_on_the_architecture_names_only_files_that_exist():
    names = re.findall(r"`([\w/]+(?:\.rs|/))`", (ROOT / "docs/architecture.md").read_text())
    assert len(names) > 20
    assert [name for name in names if not any(SOURCE.rglob(name.rstrip("/")))] == []


def test_each_folder_uses_only_those_above_it_on_that_page():
    page = (ROOT / "docs/architecture.md").read_text()
    folders = re.findall(r"^\| `([a-z]+)` \|", page, re.MULTILINE)
    assert sorted(folders) == sorted(path.name for path in SOURCE.iterdir() if path.is_dir())
    for index, folder in enumerate(folders):
        for file in (SOURCE / folder).rglob("*.rs"):
            used = set(re.findall(r"\bcrate::(\w+)", code_of(file)))
            assert file.stem == "tests" or not used & set(folders[index + 1 :]), file
