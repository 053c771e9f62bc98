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
  array[K, K] vector[N] rough_precision;
  array[K] vector[N] rough_shift;          // the precision times the estimate
  matrix[N, K] rough_estimate;             // the same, one effect at a time
  matrix[N, K] rough_weight;

  // @data
}
parameters {
  vector[K] mu_raw;
  vector[K] tau_raw;
  array[n_blocks] cholesky_factor_corr[block_size] L_Omega;
  matrix[P, K_regressed] beta;
  array[K] vector[N] effect_raw;
  // @parameters
}
transformed parameters {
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
      L[((b - 1) * block_size + 1):(b * block_size), ((b - 1) * block_size + 1):(b * block_size)] = L_Omega[b];
    }
    matrix[K, K] W = mdivide_left_tri_low(L, diag_matrix(inv(tau)));
    matrix[K, K] Q = crossprod(W);         // the between-study precision

    matrix[N, K] expected = rep_matrix(mu', N);
    if (P > 0) {
      expected[:, 1:K_regressed] += covariates * beta;
    }

    // Centre and scale each study's effects by their rough posterior given mu and Q. For all
    // studies at once: factor Q + rough_precision as U * U', then solve with U and with U'.
    array[K, K] vector[N] U;
    array[K] vector[N] v;
    matrix[N, K] deviation;
    for (back in 1:K) {
      int k = K + 1 - back;
      for (up in 1:k) {
        int j = k + 1 - up;
        vector[N] entry = Q[j, k] + rough_precision[j, k];
        for (m in (k + 1):K) {
          entry -= U[j, m] .* U[k, m];
        }
        U[j, k] = j == k ? sqrt(entry) : entry ./ U[k, k];
      }
      vector[N] entry = rough_shift[k];
      for (m in 1:K) {
        entry -= rough_precision[k, m] .* expected[:, m];
      }
      for (m in (k + 1):K) {
        entry -= U[k, m] .* v[m];
      }
      v[k] = entry ./ U[k, k];
      log_jacobian -= sum(log(U[k, k]));
    }
    for (k in 1:K) {
      vector[N] entry = v[k] + effect_raw[k];
      for (m in 1:(k - 1)) {
        entry -= U[m, k] .* deviation[:, m];
      }
      deviation[:, k] = entry ./ U[k, k];
      effect[:, column[k]] = expected[:, k] + deviation[:, k];
    }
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
