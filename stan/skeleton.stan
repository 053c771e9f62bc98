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
  // Each study's linear system is packed into a row: for k in 1:K, the right-hand side of equation k,
  // then entries 1:k of column k. Eliminating effect k then updates a prefix of the row.
  int n_packed = (K * (K + 3)) %/% 2;
  array[n_packed] int packed_row;          // 1 for the right-hand side, otherwise 1 + the entry's row
  array[n_packed] int packed_column;       // 1 + the entry's column
  array[n_packed] int packed_from;         // its place among the K right-hand sides and K * K entries
  array[K] int pivot_at;
  for (k in 1:K) {
    pivot_at[k] = (k * (k + 3)) %/% 2;
    for (j in 0:k) {
      packed_row[pivot_at[k] - k + j] = j + 1;
      packed_column[pivot_at[k] - k + j] = k + 1;
      packed_from[pivot_at[k] - k + j] = j * K + k;
    }
  }
  matrix[N, n_packed] packed_precision
      = append_col(rep_matrix(0, N, K), to_matrix(rough_precision, N, K * K))[:, packed_from];
  array[N * K] int study_of_row;
  for (k in 1:K) {
    study_of_row[((k - 1) * N + 1):(k * N)] = linspaced_int_array(N, 1, N);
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
    matrix[N, K] weight = rough_weight ./ (1 + diag_post_multiply(rough_weight, square(tau)));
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
    vector[N * K] pull = rough_shift - rough_precision * mu;
    if (P > 0) {
      matrix[N, K] moved = append_col(covariates * beta, rep_matrix(0, N, K - K_regressed));
      expected += moved;
      pull -= (rough_precision .* moved[study_of_row]) * rep_vector(1, K);
    }

    // Centre and scale each study's effects by their rough posterior given mu and Q, whose precision
    // is Q + rough_precision. This is Gaussian elimination, for all studies at once.
    matrix[N, n_packed] system
        = packed_precision + rep_matrix(append_col(rep_row_vector(0, K), to_row_vector(Q))[packed_from], N);
    for (k in 1:K) {
      system[:, pivot_at[k] - k] = pull[((k - 1) * N + 1):(k * N)];
    }
    for (back in 1:(K - 1)) {
      int k = K + 1 - back;
      int rest = pivot_at[k - 1];
      matrix[N, k] entries = system[:, (rest + 1):(rest + k)];
      matrix[N, k] ratios = entries ./ rep_matrix(system[:, pivot_at[k]], k);
      system[:, 1:rest] -= entries[:, packed_row[1:rest]] .* ratios[:, packed_column[1:rest]];
    }
    matrix[N, K] pivots = system[:, pivot_at];
    matrix[N, K] deviation = effect_raw .* sqrt(pivots);
    for (k in 1:K) {
      vector[N] total = deviation[:, k] + system[:, pivot_at[k] - k];
      if (k > 1) {
        total -= rows_dot_product(system[:, (pivot_at[k] - k + 1):(pivot_at[k] - 1)],
                                  deviation[:, 1:(k - 1)]);
      }
      deviation[:, k] = total ./ pivots[:, k];
    }
    log_jacobian -= 0.5 * sum(log(pivots));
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
