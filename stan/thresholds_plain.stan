// Meta-analysis of tests that are reported at several thresholds (Jones et al. 2019), by jointdta.
//
// A series is one study's results for one test. It has four effects: the locations of the test's values
// in the diseased and the disease-free, and then their log scales. These are multivariate normal across
// a test's series. Tests share nothing, and so are fitted apart.
data {
  int<lower=1> T;                             // tests
  vector[T] direction;                        // 1 where high values are positive, and -1 where low are
  int<lower=0, upper=1> box_cox;
  int<lower=1> N;                             // series, test after test
  array[T] int<lower=1> first_series;
  array[T] int<lower=1> last_series;

  // A row is one series, status and threshold. Within a status, the threshold with most positives is first.
  int<lower=0> R;
  array[R] int<lower=1, upper=T> test;
  array[R] int<lower=1, upper=N> series;
  array[R] int<lower=1, upper=2> status;      // diseased, disease-free
  vector[R] scaled_threshold;                 // its log, less the test's mean; or else standardised
  array[R] int<lower=0, upper=1> is_first;
  array[R] int<lower=0> people;               // the total in a first row, or else the row before's positives
  array[R] int<lower=0> positive;

  real mu_prior_mean;
  real<lower=0> mu_prior_sd;
  real<lower=0> tau_prior_scale;
  real<lower=0> lkj_shape;
}
transformed data {
  array[R] int group;                         // into a matrix of series by status, as a vector
  array[R] int before;                        // the row before, or for a first row R + 1
  for (r in 1:R) {
    group[r] = series[r] + N * (status[r] - 1);
    before[r] = is_first[r] ? R + 1 : r - 1;
  }
}
parameters {
  array[T] vector[4] mu;
  array[T] vector<lower=0>[4] tau;
  array[T] cholesky_factor_corr[4] L_Omega;
  vector<lower=-3, upper=3>[T * box_cox] lambda;
  matrix[N, 4] z;
}
transformed parameters {
  matrix[N, 4] effect;
  for (t in 1:T) {
    int first = first_series[t];
    int last = last_series[t];
    effect[first:last] = rep_matrix(mu[t]', last - first + 1)
                         + z[first:last] * diag_pre_multiply(tau[t], L_Omega[t])';
  }
}
model {
  for (t in 1:T) {
    mu[t] ~ normal(mu_prior_mean, mu_prior_sd);
    tau[t] ~ normal(0, tau_prior_scale);
    L_Omega[t] ~ lkj_corr_cholesky(lkj_shape);
  }
  to_vector(z) ~ std_normal();

  if (R > 0) {
    vector[R] x = scaled_threshold;
    if (box_cox) {
      x = expm1(lambda[test] .* x) ./ lambda[test];
    }
    vector[R] location = to_vector(effect[:, 1:2])[group];
    vector[R] scale = exp(to_vector(effect[:, 3:4]))[group];
    vector[R] p = inv_logit((location - direction[test] .* x) ./ scale);
    positive ~ binomial(people, p ./ append_row(p, 1)[before]);
  }
}
