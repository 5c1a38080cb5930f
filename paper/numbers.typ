// Every number of the report comes through here, from the tables that the workflow passes in.

#let tables = json(bytes(sys.inputs.tables))

#let rows(source, ..wanted) = tables.at(source, default: ()).filter(
  row => wanted.named().pairs().all(((key, value)) => row.at(key) == value),
)

// A value to two significant digits. Text stays text.
#let number(value) = {
  if value == none { return [–] }
  if type(value) != float or value == 0 { return [#value] }
  let power = calc.floor(calc.log(calc.abs(value)) + 0.002)
  if -2 <= power and power < 3 { return [#calc.round(value, digits: calc.max(1 - power, 0))] }
  let tenths = str(int(calc.round(value / calc.pow(10.0, power) * 10)))
  box[#tenths.slice(0, -1).#tenths.last()×10#super(typographic: false, str(power))]
}

#let percent(value) = [#calc.round(100 * value, digits: 1)%]

#let raw-cell(name, column, ..wanted) = {
  let found = rows(name, ..wanted)
  assert.eq(found.len(), 1, message: "not one row of " + name + " for " + repr(wanted.named()))
  found.first().at(column)
}

#let cell(name, column, ..wanted) = number(raw-cell(name, column, ..wanted))

// `body` is a list of rows, each a list of values or of content.
#let listing(caption, header, body, columns: auto, size: 8pt) = figure(
  kind: table,
  caption: caption,
  text(size: size, {
    set par(justify: false)
    table(
      columns: if columns == auto { header.len() } else { columns },
      align: left,
      stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.2pt + luma(200) }),
      inset: (x: 4pt, y: 3pt),
      table.header(..header.map(strong)),
      ..body.flatten().map(number),
    )
  }),
)

#let picture(name, caption) = figure(image("../figures/" + name + ".pdf"), caption: caption)
