// The baseline for benchmarks/speed.py: the dependent model, vectorised and plainly non-centred.
// It takes the product's data, and the product's own likelihood code at the markers.
functions {
  // @functions
}
data {
  int<lower=1> N;
  // @data
}
parameters {
  vector[6] mu;
  vector<lower=0>[6] tau;
  cholesky_factor_corr[6] L_Omega;
  matrix[N, 6] z;
  vector[n_prevalences] logit_prevalence;
}
model {
  matrix[N, 6] effect = rep_matrix(mu', N) + z * diag_pre_multiply(tau, L_Omega)';
  mu ~ normal(0, 5);
  tau ~ normal(0, 1);
  L_Omega ~ lkj_corr_cholesky(1);
  to_vector(z) ~ std_normal();
  // @priors
  // @likelihood
}
