import numpy as np

from jointdta.engines.variables import Declarations


def test_declarations_are_found_among_statements_and_comments():
    found = Declarations.of("""
        functions { real f(real parameters_) { real inner = 1; return inner; } }
        transformed data { int K = 2; }
        parameters {  // real commented;
          real<lower=0, upper=(K > 1 ? 1 : 2)> a, b;
          /* { vector[2] hidden; */
          array[K, max(K, 1)] vector<offset=a, multiplier=b>[K] c;
          cholesky_factor_corr[K] L;
          simplex[K] interior;
        }
        transformed   parameters {
          matrix[K, K] d = diag_matrix([a, b]');
          for (i in 1:K) { real local = 1; d[i, i] = local; }
          row_vector[K] e;
          print("real quoted;");
          e = d[1];
        }
        model { real in_model = 0; }
        generated quantities { array[K] int g = {1, 2}; real realised; realised = fmax(a, b); }
    """)
    assert found.parameters == ("a", "b", "c", "L", "interior")
    assert found.ranks == {
        "a": 0,
        "b": 0,
        "c": 3,
        "L": 2,
        "interior": 1,
        "d": 2,
        "e": 1,
        "g": 1,
        "realised": 0,
    }


def test_columns_fold_into_views():
    table = np.arange(2 * 4 * 7.0).reshape(2, 4, 7)
    columns = ["s", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]", "m[1,3]", "m[2,3]"]
    variables = Declarations((), {}).fold(columns, table, {})
    assert variables["s"][1, 2] == table[1, 2, 0]
    assert variables["m"][0, 0].tolist() == [[1, 3, 5], [2, 4, 6]]
    assert all(np.shares_memory(values, table) for values in variables.values())
