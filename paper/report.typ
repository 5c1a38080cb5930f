#import "numbers.typ": *

#let title = [A reproduction of _Online Optimization with Unknown Time-varying Parameters_]
#set document(title: title)
#set page(paper: "a4", margin: (x: 2cm, y: 2.1cm), numbering: "1")
#set text(size: 10pt, lang: "en")
#set par(justify: true, leading: 0.58em, spacing: 0.95em)
#set heading(numbering: "1.1")
#set math.equation(numbering: "(1)")
#set place(clearance: 1.1em)
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 2): set text(size: 10.5pt)
#show figure.caption: it => align(left, text(size: 8.5pt, it))
#show figure.where(kind: table): set figure.caption(position: top)

#align(center)[
  #text(size: 14pt, par(justify: false, title))

  The driftopt developers, who are not the paper's authors
]

#include "introduction.typ"
#include "reproduction.typ"
#place.flush()
#include "related.typ"
#include "identifiability.typ"
#include "estimator.typ"
#include "forecasts.typ"
#include "tracker.typ"
#include "experiments.typ"
#include "conclusion.typ"

#{
  set text(size: 7.5pt)
  set par(spacing: 0.55em, leading: 0.45em)
  bibliography("references.bib", title: "References", style: "ieee")
}

#counter(heading).update(0)
#set heading(numbering: "A.1", supplement: [Appendix])
#include "appendix.typ"
