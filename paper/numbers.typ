// Every number of the report comes through here, from the tables that the workflow passes in.

#let tables = json(bytes(sys.inputs.tables))

// The rows of a table whose columns have these values. A value may be a list of allowed ones.
#let rows(source, ..wanted) = tables.at(source).filter(row => wanted.named().pairs().all(
  ((key, value)) => if type(value) == array { row.at(key) in value } else { row.at(key) == value },
))

#let one(source, ..wanted) = {
  let found = rows(source, ..wanted)
  assert.eq(found.len(), 1, message: "not one row of " + source + " for " + repr(wanted.named()))
  found.first()
}

#let values(found, column) = found.map(row => row.at(column)).filter(value => value != none)
#let least(found, column) = calc.min(..values(found, column))
#let most(found, column) = calc.max(..values(found, column))

#let _power(digits, power) = box[#if digits != "1" [#digits×]10#super(typographic: false, size: 0.72em, power)]

// A count in full, and any other number to two significant digits, or three from 100 to 999.
// A number that a table gives to one digit, as it does errors at rounding level, keeps that one.
#let number(value) = {
  if value == none { return [–] }
  if type(value) == int { return str(value).replace(regex("(\d)(\d{3})$"), m => m.captures.join(",")).replace(regex("(\d)(\d{3},)"), m => m.captures.join(",")) }
  if type(value) != float or value == 0 { return [#value] }
  let power = calc.floor(calc.log(calc.abs(value)) + 0.002)
  if -2 <= power and power < 3 {
    let decimals = calc.max(1 - power, 0)
    let (whole, ..part) = str(calc.round(value, digits: decimals)).split(".")
    return whole + if decimals > 0 { "." + (part.at(0, default: "") + "000").slice(0, decimals) }
  }
  let tenths = str(int(calc.round(value / calc.pow(10.0, power) * 10)))
  let one-digit = calc.abs(value / calc.pow(10.0, power) - int(tenths.slice(0, -1))) < 1e-9
  _power(if one-digit { tenths.slice(0, -1) } else { tenths.slice(0, -1) + "." + tenths.last() }, str(power))
}

// A generated sentence, with its 1.5e-7 set as a power of ten.
#let sentence(words) = {
  let pattern = regex("\b(\d(?:\.\d)?)e(-?\d+)\b")
  show pattern: it => {
    let (digits, power) = it.text.match(pattern).captures
    _power(digits, str(int(power)))
  }
  words
}

// A ratio. Near 1 it needs two decimals. A table may give a round one as an integer.
#let share(value) = if value == none { number(value) } else if 0.995 <= value and value < 1.995 {
  "1." + str(int(calc.round(100 * value))).slice(1)
} else if 1000 <= value and value < 1e6 { number(int(value)) } else { number(float(value)) }

#let how-many(count) = if count == 0 [none] else { number(count) }
#let percent(value) = if value == none [–] else [#calc.round(100 * value)%]
#let cell(source, column, ..wanted) = number(one(source, ..wanted).at(column))
#let span(low, high) = if number(low) == number(high) { number(low) } else [#number(low) to #number(high)]
#let series(items) = if items == () [none] else { items.join(", ", last: " and ") }

// A ratio, with the range over seeds that the columns COLUMN_least and COLUMN_most give.
#let spread(row, column) = {
  let (middle, low, high) = ("", "_least", "_most").map(suffix => share(row.at(column + suffix)))
  if low == high [#middle] else [#middle (#low to #high)]
}

// What figures call a method.
#let name(method) = tables.names.at(method, default: method)

// `body` is a list of rows, each a list of values or of content. A table stays on one page.
#let listing(caption, header, body, columns: auto, size: 8pt, placement: none) = figure(
  kind: table,
  caption: caption,
  placement: placement,
  text(size: size, {
    set par(justify: false, leading: 0.5em)
    table(
      columns: if columns == auto { header.len() } else { columns },
      align: left,
      stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.2pt + luma(200) }),
      inset: (x: 3.5pt, y: 2.8pt),
      table.header(..header.map(strong)),
      ..body.flatten().map(number),
    )
  }),
)

#let picture(file, caption, width: 100%, placement: auto) = figure(
  image("../figures/" + file + ".pdf", width: width),
  caption: caption,
  placement: placement,
)

// A page of the manual, which lies beside this folder.
#let manual(page) = link("../docs/" + page + ".md", raw("docs/" + page + ".md"))
