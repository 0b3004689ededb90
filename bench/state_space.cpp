// The state-space model for TMB: Schaefer's curve, one index, and lognormal priors.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(log_value);  // one for each year
  DATA_VECTOR(catches);
  DATA_VECTOR(log_median);  // of the first five of `logs`
  DATA_VECTOR(prior_sigma);
  PARAMETER_VECTOR(logs);   // of r, K, the first depletion, both sigmas, and q
  PARAMETER_VECTOR(state);  // ln(B / K), which suits TMB better than ln B: K moves them all

  Type rate = exp(logs(0)), per_capacity = exp(-logs(1));
  Type process = exp(logs(3)), observation = exp(logs(4));
  int years = catches.size();
  Type first = state(0) - logs(2), errors = first * first, residuals = 0;
  for (int year = 0; year < years; year++) {
    Type depletion = exp(state(year));
    Type left = depletion * (1 + rate * (1 - depletion)) - catches(year) * per_capacity;
    Type error = state(year + 1) - log(left);
    Type residual = log_value(year) - logs(5) - logs(1) - state(year);
    errors += error * error;
    residuals += residual * residual;
  }
  Type objective = 0.5 * (errors / (process * process) + residuals / (observation * observation));
  objective += (years + 1) * logs(3) + years * logs(4) + (years + 0.5) * log(2 * M_PI);
  for (int at = 0; at < log_median.size(); at++) {
    objective -= dnorm(logs(at), log_median(at), prior_sigma(at), true);
  }
  return objective;
}
