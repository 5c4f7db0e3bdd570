# MPC under small disturbances. An instance is an episode, and each solver has its own warm start.
instances: 20
min_instances: 4
time_budget: 3
closed_loop: {steps: 25, disturbance: 0.01}

solvers:
  - arrow
  - {solver: arrow_warm_x, variant_of: arrow}
  - {solver: arrow_cold, variant_of: arrow}
  - piqp_sparse
  - piqp_multistage
  - hpipm_speed
  - osqp
  - qpalm

problems:
  - family: spring_mass
    M: [5, 10, 20]
