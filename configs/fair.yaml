# The paper's three families at equal measured error: arrow at its defaults against tuned peers.
# ARROWBENCH_HPIPM may name a folder with another build of HPIPM, which hpipm_best then tries too.
accuracy: 1.0e-6
u0_accuracy: 1.0e-3
replays: 3
instances: 20
time_budget: 1

solvers:
  - {name: arrow, solver: arrow_default}
  - {solver: arrow_sparse, variant_of: arrow}
  - hpipm_best
  - {name: piqp_multistage, solver: piqp_multistage_best}
  - {name: piqp_sparse, solver: piqp_sparse_best}
  - daqp
  - osqp_unscaled
  - qpalm_unscaled

# A solver is left out from the size at which it is several times slower than the best peer.
problems:
  - {group: &chains chains of masses, family: spring_mass, M: [2, 4, 10]}
  - group: *chains
    family: spring_mass
    M: [20, 30]
    solvers: &medium [arrow, arrow_sparse, hpipm_best, piqp_multistage, daqp]
  # Here an exact solution takes up to two seconds.
  - &big
    group: *chains
    family: spring_mass
    M: [50, 70]
    instances: 10
    tuning_instances: 10
    solvers: [arrow, arrow_sparse, hpipm_best, piqp_multistage]

  - group: &coupled coupled inputs and scenario trees
    family: input_coupled
    M: [2, 4, 10, 20]
    solvers: *medium
  - {<<: *big, group: *coupled, family: input_coupled, M: 50}
  - {group: *coupled, family: scenario, M: [2, 5], Ns: [5, 15], solvers: *medium}
  - {<<: *big, group: *coupled, family: scenario, M: [10, 20], Ns: [5, 15]}
