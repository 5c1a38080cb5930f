"""Publish the tables, and compile the report from them.

Typst gets the tables as data, so no text of a user's is ever markup.
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

import style
from driftopt.errors import DriftoptError
from driftopt.storage import replacing
from files import run
from report.publish import copy_rounded
from report.verify import read_tables


def main(source: str, output: str, *files: str) -> None:
    """`files` are the tables, and the figures of the experiments that the appendix shows."""
    pictured = [path.stem for path in map(Path, files) if path.suffix == ".pdf"]
    published = []
    for table in (path for path in map(Path, files) if path.suffix == ".csv"):
        if table.parent.name == "benchmarks":
            published.append(table)
        else:
            published.append(Path(output).parent / "tables" / table.name)
            copy_rounded(table, published[-1])
    tables = read_tables(*map(str, published))
    methods = {row.get("method") for rows in tables.values() for row in rows} | {*style.LINES}
    names = {method: style.name(method) for method in sorted(filter(None, methods))}
    inputs = {"tables": json.dumps(tables | {"names": names, "pictured": pictured})}
    # Typst reads below one root, and the sources and figures part under `snakemake --directory`.
    with TemporaryDirectory() as root:
        paper = shutil.copytree(Path(source).parent, Path(root, "paper"))
        shutil.copytree("figures", Path(root, "figures"))
        options: dict = {"sys_inputs": inputs, "ignore_system_fonts": True, "timestamp": 0}
        try:
            pdf = typst.compile(str(paper / Path(source).name), root=root, **options)
        except typst.TypstError as error:  # its own message lacks the file and the line
            raise DriftoptError(f"The report does not compile.\n{error.diagnostic}") from None
    with replacing(output) as draft:
        draft.write_bytes(pdf)


if __name__ == "__main__":
    run(main)
