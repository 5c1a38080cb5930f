= Related work <related>

The reproduction ends here. The rest of this report is about methods of our own.

Online gradient descent @zinkevich2003 takes one step on each cost as it arrives, and uses no model of the drift. Simonetto et al.
@simonetto2020 survey methods that do. Prediction-correction methods @simonetto2016 extrapolate the cost in time and then solve the
prediction. They need derivatives of the cost at more than one point a step. We run them through the package tvopt @tvopt.

A second line of work treats tracking as output regulation. Bastianello, Carli and Zampieri @bastianello2022 build the poles of the drift into the
algorithm, which removes the tracking error on quadratic costs. Bianchin and Van Scoy @bianchin2024 show that exact tracking requires such
an internal model, and SIMBO @simbo identifies the model as it runs. Casti and Zampieri @casti2024 let a quadratic cost follow a stochastic linear
model, with Kalman and $H_infinity$ designs. The paper that we reproduce differs in letting every parameter drift under unknown dynamics, the curvature included.
Its successor @tripathi2026 admits noise. We have not compared with it.

Where only the cost's value is measured, practice relies on a dither. Extremum seeking @krstic2000 adds sinusoids to the point, and correlates them with the readings. In Scheinker's
variant @scheinker2020, which CERN's package implements @cernml, the reading advances the dither's phase instead. Stochastic parallel gradient descent (SPGD), also known as
simultaneous perturbation @spall1992, uses random signs. We compare with all three. Time-varying Bayesian optimisation @bardou2024 also works from values, and is not among our peers.
