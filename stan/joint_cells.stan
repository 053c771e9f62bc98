// Within one disease status, the probabilities of ++, +-, -+ and --, a row for each study,
// from the logits of the two tests' positive rates and the log odds ratio between them.
//
// Each cell is the root of its own quadratic, since subtraction can leave a small cell at or below
// zero. All four have the form numerator / (s + root), and they share the square root.
matrix joint_cells(vector logit_1, vector logit_2, vector log_odds_ratio) {
  int n = rows(logit_1);
  vector[n] a = inv_logit(logit_1);
  vector[n] b = inv_logit(logit_2);
  vector[n] not_a = inv_logit(-logit_1);
  vector[n] not_b = inv_logit(-logit_2);
  vector[n] psi = exp(log_odds_ratio);
  vector[n] lean = not_a - b;
  vector[n] gap = psi .* (a .* not_b - not_a .* b);
  vector[n] root = sqrt(square(lean) + 2 * psi .* (a .* not_a + b .* not_b) + square(gap));

  matrix[n, 4] numerator = 2 * append_col(append_col(psi .* (a .* b), a .* not_b),
                                          append_col(not_a .* b, psi .* (not_a .* not_b)));
  matrix[n, 4] s = append_col(append_col(psi .* (a + b) + lean, a + not_b - gap),
                              append_col(not_a + b + gap, psi .* (not_a + not_b) - lean));
  // s + root, in a form in which neither value nor gradient cancels when s is negative.
  matrix[n, 4] root_2_less_s_2 = ((1 - psi) * [2, -2, -2, 2]) .* numerator;
  return numerator ./ (2 * fmax(s, 0) + root_2_less_s_2 ./ (abs(s) + rep_matrix(root, 4)));
}
