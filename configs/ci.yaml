# For `arrowbench compare` and `arrowbench track`: a few sizes of each family, in about a minute.
# The peer discounts the machine's drift between two runs. It needs no private install, and has
# dense kernels like arrow's: sparse PIQP drifts differently, and would raise false alarms.
instances: 40

solvers: [arrow, piqp_multistage]

problems:
  - {family: spring_mass, M: [2, 5, 10, 20]}
  - {family: input_coupled, M: [4, 12]}
  - {family: scenario, M: [3, 8], Ns: 5}
  - {family: quadrotor, instances: 3, closed_loop: {steps: 20}}
  - {family: linear_mpc, model: three_masses, instances: 3, closed_loop: {steps: 20, disturbance: 0}}
