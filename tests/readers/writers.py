"""Writers of every format, which share nothing with the readers."""

import csv
import html
import io
import json
import re
import zipfile
from xml.sax.saxutils import quoteattr

import openpyxl
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet

from densemine.kernels.labels import clean_labels
from densemine.parameters.reading import Reading
from densemine.readers.relation import local_relation


def save(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def tuples_of(table):
    """The rows as the miners see them."""
    columns = [cells if pa.types.is_floating(cells.type) else clean_labels(cells.combine_chunks()) for cells in table]
    return list(zip(*(column.to_pylist() for column in columns), strict=True))


def read(path, columns=None, **options):
    """Read without Spark. Keywords that are no reading options are the job's."""
    of_jobs = ("modes", "one_mode", "weighted", "weight_column", "earlier")
    job = {name: options.pop(name) for name in of_jobs if name in options}
    return tuples_of(local_relation(path, Reading(**options), columns=columns, **job))


def members(pairs, mode):
    return list(dict.fromkeys(pair[mode] for pair in pairs))


def delimited(rows, separator=",", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator[0], lineterminator="\n", quoting=quoting).writerows(rows)
    return text.getvalue().replace(separator[0], separator).replace("\n", line_end)


def json_lines(rows):
    return "".join(json.dumps(dict(zip(rows[0], row, strict=True))) + "\n" for row in rows[1:])


def columnar(rows, write):
    sink = io.BytesIO()
    write(pa.table(dict(zip(rows[0], map(list, zip(*rows[1:], strict=True)), strict=True))), sink)
    return sink.getvalue()


def parquet(rows):
    return columnar(rows, pyarrow.parquet.write_table)


def orc(rows):
    return columnar(rows, pyarrow.orc.write_table)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()


def crosses(pairs, cross="x", no_cross=""):
    return [
        [name, *(cross if (name, attribute) in pairs else no_cross for attribute in members(pairs, 1))]
        for name in members(pairs, 0)
    ]


def cross_table(pairs, cross="x", no_cross="", corner=""):
    return [[corner, *members(pairs, 1)], *crosses(pairs, cross, no_cross)]


def cxt(pairs):
    objects, attributes = members(pairs, 0), members(pairs, 1)
    marks = ["".join(row[1:]) for row in crosses(pairs, "X", ".")]
    return "\n".join(["B", "", str(len(objects)), str(len(attributes)), "", *objects, *attributes, *marks, ""])


def pajek(pairs, section="Edges"):
    objects, attributes = members(pairs, 0), members(pairs, 1)
    edges = [(objects.index(name) + 1, len(objects) + attributes.index(attribute) + 1) for name, attribute in pairs]
    if section == "Matrix":
        body = [" ".join(row[1:]) for row in crosses(pairs, "1", "0")]
    elif section.endswith("list"):
        body = [" ".join([str(at), *(str(end) for start, end in edges if start == at)]) for at in members(edges, 0)]
    else:
        body = [f"{start} {end} 1" for start, end in edges]
    vertices = [f' {number} "{name}" 0.5 0.5' for number, name in enumerate([*objects, *attributes], 1)]
    return "\n".join([f"*Vertices {len(vertices)} {len(objects)}", *vertices, f"*{section}", *body, ""])


def sif(pairs):
    lines = [[name, "pp", *(end for start, end in pairs if start == name)] for name in members(pairs, 0)]
    return "".join("\t".join(line) + "\n" for line in lines)


def graphml(pairs, nodes=()):
    """`nodes` is a table with a header, whose first column holds the ids."""
    names = list(nodes[0][1:]) if nodes else []
    keys = [f'<key id="k{place}" for="node" attr.name={quoteattr(name)}/>' for place, name in enumerate(names)]
    listed = [
        f"<node id={quoteattr(row[0])}>"
        + "".join(f'<data key="k{place}">{cell}</data>' for place, cell in enumerate(row[1:]) if cell is not None)
        + "</node>"
        for row in nodes[1:]
    ]
    edges = [f"<edge source={quoteattr(start)} target={quoteattr(end)}/>" for start, end in pairs]
    top = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">', *keys]
    return "\n".join([*top, '<graph edgedefault="undirected">', *listed, *edges, "</graph></graphml>"])


def transactions(pairs, separator=" "):
    """The objects must be numbers."""
    last = max(int(name) for name, _ in pairs)
    return delimited([[item for name, item in pairs if int(name) == line] for line in range(1, last + 1)], separator)


def mtx(pairs):
    height, width = (max(map(int, members(pairs, mode))) for mode in (0, 1))
    lines = ["%%MatrixMarket matrix coordinate pattern general", f"{height} {width} {len(pairs)}"]
    return "\n".join([*lines, *map(" ".join, pairs), ""])


def tns(tuples):
    return "".join(" ".join([*indices, "2.5"]) + "\n" for indices in tuples)


def json_records(pairs):
    return json.dumps([{"who": name, "what": item} for name, item in pairs], indent=1, ensure_ascii=False)


def edgelist(pairs):
    return "".join(
        f"{name} {item} { ({'rank': at, 'via': 'a, b'} if at % 2 else {}) }\n" for at, (name, item) in enumerate(pairs)
    )


def _numbered(pairs):
    return {label: number for number, label in enumerate(dict.fromkeys(label for pair in pairs for label in pair))}


def gml(pairs):
    numbers = _numbered(pairs)
    nodes = [f'node [\n id {number}\n label "{html.escape(label)}"\n]' for label, number in numbers.items()]
    edges = [f"edge [ source {numbers[start]} target {numbers[end]} ]" for start, end in pairs]
    return "\n".join(['Creator "a test"', "graph", "[", *nodes, *edges, "]", ""])


def gexf(pairs):
    numbers = _numbered(pairs)
    nodes = [f'<node id="{number}" label={quoteattr(label)}/>' for label, number in numbers.items()]
    edges = [f'<edge source="{numbers[start]}" target="{numbers[end]}"/>' for start, end in pairs]
    top = '<?xml version="1.0" encoding="UTF-8"?>\n<gexf xmlns="http://gexf.net/1.3"><graph>'
    return "\n".join([top, "<nodes>", *nodes, "</nodes><edges>", *edges, "</edges></graph></gexf>"])


def dimacs(pairs):
    """The labels must be numbers."""
    count = max(int(label) for pair in pairs for label in pair)
    return f"c été\np edge {count} {len(pairs)}\n" + "".join(f"e {start} {end}\n" for start, end in pairs)


def grouped(pairs):
    baskets = {}
    for name, item in pairs:
        baskets.setdefault(name, []).append(item)
    return baskets


def named_baskets(pairs, separator=","):
    return delimited([[name, *items] for name, items in grouped(pairs).items()], separator)


def gmt(pairs):
    return "".join("\t".join([name, "a set", *items]) + "\n" for name, items in grouped(pairs).items())


def _matrix(pairs, corner, note):
    attributes = members(pairs, 1)
    rows = [[name, *note, *("01"[own in items] for own in attributes)] for name, items in grouped(pairs).items()]
    return "".join("\t".join(row) + "\n" for row in [[*corner, *attributes], *rows])


def gct(pairs):
    counts = "\t".join(str(len(members(pairs, mode))) for mode in (0, 1))
    return f"#1.2\n{counts}\n" + _matrix(pairs, ["Name", "Description"], ["a note"])


def soft(pairs):
    table = _matrix(pairs, ["ID_REF", "IDENTIFIER"], ["gene"])
    return f"^DATASET = GDS1\n#ID_REF = probe\n!dataset_table_begin\n{table}!dataset_table_end\n"


def series_matrix(pairs):
    table = _matrix(pairs, ["ID_REF"], [])
    return f'!Series_title\t"Fruit"\n\n!series_matrix_table_begin\n{table}!series_matrix_table_end\n'


def arff(pairs):
    """The attribute of a pair is called `what=ITEM`."""
    rows = [",".join("'" + re.sub(r"['\\%]", r"\\\g<0>", label) + "'" for label in pair) + "\n" for pair in pairs]
    return "% fruit\n@relation r\n@attribute who string\n@attribute what string\n@data\n" + "".join(rows)


def spmf(pairs):
    """The baskets are numbered from 1, in their order."""
    numbers = {item: number for number, item in enumerate(members(pairs, 1), 1)}
    lines = [f"@ITEM={number}={item}" for item, number in numbers.items()]
    lines += [" ".join(str(numbers[item]) for item in items) for items in grouped(pairs).values()]
    return "\n".join(["@CONVERTED_FROM_TEXT", *lines, ""])


def zipped(method=zipfile.ZIP_DEFLATED, **files):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return sink.getvalue()


def pairs_in(text):
    """The pairs that `a:x,y b:x` stands for, sorted."""
    return sorted(
        (name, item) for part in text.split() for name, items in [part.split(":")] for item in items.split(",")
    )
