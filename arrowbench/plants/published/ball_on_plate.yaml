# The numbers of ballOnPlate, variant 4, in the MPC benchmark collection of Kouzoupis, Zanelli, Peyrl
# and Ferreau (ferreau/mpcBenchmarking), without move blocking and rate terms.
N: 25
A:
- [1.0, 0.01]
- [0.0, 1.0]
B:
- [-0.0004]
- [-0.0701]
H: [200.0, 20.0, 2.0]
H_N: [200.0, 20.0]
x_l: [-0.2, -0.1]
x_u: [0.01, 0.1]
u_l: [-0.0524]
u_u: [0.0524]
x0: [-0.15, 0.0]
