#import "numbers.typ": *

= Our tracker <tracker>

The tracker chooses $x(t)$, is told one gradient or one value, and repeats. This section gives its idea; #manual("tracker") specifies it.
It predicts the drift with a bank of Kalman filters @kalman1960 @magill1965 @raftery2010, and estimates the curvature in a second stage @friedland1969.
