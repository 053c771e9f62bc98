// Joint meta-analysis of the accuracy of two diagnostic tests, assembled by jointdta.
//
// Each study has up to six effects: logit TPR of tests 1 and 2, logit FPR of tests 1 and 2, and the
// log odds ratio between the tests in the diseased and in the disease-free. Across studies,
//   effects ~ multi_normal(mu + covariates * beta, diag(tau) * Omega * diag(tau)).
functions {
  // @functions
}
data {
  int<lower=1> N;                          // studies
  int<lower=1> n_blocks;                   // Omega is block diagonal: 2 blocks in the separate model
  int<lower=2> block_size;
  int<lower=2, upper=6> K;                 // effects in the model: n_blocks * block_size
  array[K] int<lower=1, upper=6> column;   // which of the six they are
  int<lower=0> P;                          // meta-regression columns
  int<lower=0, upper=K> K_regressed;       // they act on this many of the first effects
  matrix[N, P] covariates;
  int<lower=0, upper=1> prior_only;

  vector[K] mu_prior_mean;
  vector<lower=0>[K] mu_prior_sd;
  vector<lower=0>[K] tau_prior_scale;
  real<lower=0> lkj_shape;
  real<lower=0> beta_prior_sd;

  // A rough normal likelihood for each study's effects. It shapes the space in which the sampler
  // moves, by an exact change of variables, and has no influence on the posterior.
  matrix[N * K, K] rough_precision;        // row (k - 1) * N + i is row k of study i's matrix
  vector[N * K] rough_shift;               // the precision times the estimate
  matrix[N, K] rough_estimate;             // the same, one effect at a time
  matrix[N, K] rough_weight;

  // @data
}
transformed data {
  array[K, K] vector[N] H;                 // rough_precision, entry by entry
  array[N * K] int study_of_row;
  for (k in 1:K) {
    study_of_row[((k - 1) * N + 1):(k * N)] = linspaced_int_array(N, 1, N);
    for (j in 1:K) {
      H[k, j] = rough_precision[((k - 1) * N + 1):(k * N), j];
    }
  }
}
parameters {
  vector[K] mu_raw;
  vector[K] tau_raw;
  array[n_blocks] cholesky_factor_corr[block_size] L_Omega;
  matrix[P, K_regressed] beta;
  matrix[N, K] effect_raw;
  // @parameters
}
transformed parameters {
  // Unlike exp, this leaves the half-normal's upper tail as gentle as a normal's.
  vector[K] tau = 0.25 * tau_prior_scale .* log1p_exp(tau_raw);
  vector[K] mu;
  matrix[N, 6] effect = rep_matrix(0, N, 6);
  real log_jacobian = sum(log_inv_logit(tau_raw));
  real log_between_study;                  // the multivariate normal density of the effects
  {
    // Centre and scale mu by its rough posterior given tau.
    matrix[N, K] weight = rough_weight ./ (1 + rough_weight .* rep_matrix(square(tau)', N));
    vector[K] precision = inv_square(mu_prior_sd) + (rep_row_vector(1, N) * weight)';
    vector[K] shift = mu_prior_mean ./ square(mu_prior_sd)
                      + (rep_row_vector(1, N) * (weight .* rough_estimate))';
    mu = (shift + mu_raw .* sqrt(precision)) ./ precision;
    log_jacobian -= 0.5 * sum(log(precision));
  }
  {
    matrix[K, K] L = rep_matrix(0, K, K);
    for (b in 1:n_blocks) {
      int last = b * block_size;
      L[(last - block_size + 1):last, (last - block_size + 1):last] = L_Omega[b];
    }
    matrix[K, K] W = mdivide_left_tri_low(L, diag_matrix(inv(tau)));
    matrix[K, K] Q = W' * W;               // the between-study precision

    matrix[N, K] expected = rep_matrix(mu', N);
    matrix[N, K] pull = to_matrix(rough_shift - rough_precision * mu, N, K);
    if (P > 0) {
      matrix[N, K] moved = append_col(covariates * beta, rep_matrix(0, N, K - K_regressed));
      expected += moved;
      pull -= to_matrix((rough_precision .* moved[study_of_row]) * rep_vector(1, K), N, K);
    }

    // Centre and scale each study's effects by their rough posterior given mu and Q. With U upper
    // triangular and U * U' = Q + H, solve U * v = pull, and then U' * deviation = v + effect_raw.
    matrix[N, K] deviation;
    // @centring
    effect[:, column] = expected + deviation;
    log_between_study = N * sum(log(diagonal(W))) - 0.5 * dot_self(to_vector(deviation * W'));
  }
  // @transformed parameters
}
model {
  mu ~ normal(mu_prior_mean, mu_prior_sd);
  tau ~ normal(0, tau_prior_scale);
  for (b in 1:n_blocks) {
    L_Omega[b] ~ lkj_corr_cholesky(lkj_shape);
  }
  to_vector(beta) ~ normal(0, beta_prior_sd);
  target += log_between_study + log_jacobian;
  // @priors
  if (!prior_only) {
    // @likelihood
  }
}
