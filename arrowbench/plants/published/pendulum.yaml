# The numbers of pendulum, variant 1, in the MPC benchmark collection of Kouzoupis, Zanelli, Peyrl
# and Ferreau (ferreau/mpcBenchmarking), without move blocking and rate terms.
N: 15
A:
- [1.001, -0.05, -0.001]
- [-0.05, 1.003, 0.05]
- [-0.001, 0.05, 1.001]
B:
- [0.0]
- [0.001]
- [0.05]
H: [2.0, 2.0, 2.0, 0.2]
H_N:
- [226.92743353883097, -190.99426170137465, -42.11129702616999]
- [-190.99426170137465, 199.02917441888545, 46.751158699804485]
- [-42.11129702616999, 46.751158699804485, 24.373531731806306]
u_l: [-1.25]
u_u: [1.25]
x0: [0.6, 0.6, 0.6]
