// The fragment shared by all designs whose likelihood is a sum of count * log(sum of some cells).
// A total that is conditioned on enters with a negative count.

// @data
// Terms in one test's rate within one status. `margin_at` points into to_vector(effect).
int<lower=0> n_margins;
array[n_margins] int<lower=1> margin_at;
vector[n_margins] margin_positive;
vector[n_margins] margin_total;
// A stratum is one status in one study whose joint cells are needed. It points at its three effects.
int<lower=0> n_strata;
array[n_strata] int<lower=1> stratum_test_1;
array[n_strata] int<lower=1> stratum_test_2;
array[n_strata] int<lower=1> stratum_odds_ratio;
// Terms in a single cell, given its status. `single_at` points into the strata's cells.
int<lower=0> n_singles;
array[n_singles] int<lower=1> single_at;
vector[n_singles] single_count;
// All other terms, as rows of a sparse 0/1 matrix over the strata's cells times their shares.
int<lower=0> n_sums;
int<lower=0> n_summands;
array[n_summands] int<lower=1> summand_at;
array[n_sums + 1] int<lower=1> sum_start;
vector[n_sums] sum_count;
array[n_strata] int<lower=1> stratum_share;   // into [1, prevalence, 1 - prevalence]
// Studies that need a prevalence, and its rough posterior given their effects.
int<lower=0> n_prevalences;
array[n_prevalences] int<lower=1, upper=N> prevalence_study;
vector[n_prevalences] prevalence_intercept;
matrix[n_prevalences, 6] prevalence_slope;
vector[n_prevalences] prevalence_scale;

// @parameters
vector[n_prevalences] prevalence_raw;

// @transformed parameters
vector[n_prevalences] logit_prevalence;
if (n_prevalences > 0) {
  logit_prevalence = prevalence_intercept + prevalence_scale .* prevalence_raw
                     + (prevalence_slope .* effect[prevalence_study]) * rep_vector(1, 6);
}

// @priors
target += sum(log_inv_logit(logit_prevalence) + log1m_inv_logit(logit_prevalence));  // uniform prevalence

// @likelihood
vector[6 * N] all_effects = to_vector(effect);
if (n_margins > 0) {
  vector[n_margins] logit_rate = all_effects[margin_at];
  target += dot_product(margin_positive, logit_rate) - dot_product(margin_total, log1p_exp(logit_rate));
}
if (n_strata > 0) {
  matrix[n_strata, 4] cell = joint_cells(all_effects[stratum_test_1], all_effects[stratum_test_2],
                                         all_effects[stratum_odds_ratio]);
  if (n_singles > 0) {
    target += dot_product(single_count, log(to_vector(cell)[single_at]));
  }
  if (n_sums > 0) {
    vector[1 + 2 * n_prevalences] share
        = append_row(1, inv_logit(append_row(logit_prevalence, -logit_prevalence)));
    vector[n_sums] probability = csr_matrix_times_vector(
        n_sums, 4 * n_strata, rep_vector(1, n_summands), summand_at, sum_start,
        to_vector(diag_pre_multiply(share[stratum_share], cell)));
    target += dot_product(sum_count, log(probability));
  }
}
