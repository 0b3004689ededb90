// SMPAR for TMB: the model and parameters of simtest's estimator, written to be quick on a tape.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(log_value);
  DATA_UPDATE(log_value);  // one tape serves every data set
  DATA_VECTOR(catches);
  DATA_VECTOR(sigma);
  DATA_IVECTOR(year);
  DATA_IVECTOR(catchability);  // a position in log_q, or -1 if it is fixed
  DATA_MATRIX(selectivity);    // observation by age
  DATA_VECTOR(initial_shares);
  DATA_VECTOR(initial_fixed);
  DATA_SCALAR(loss);
  DATA_SCALAR(time);
  DATA_SCALAR(recruitment_sigma);
  PARAMETER(log_initial);
  PARAMETER_VECTOR(log_recruitment);
  PARAMETER_VECTOR(log_q);

  const int years = catches.size(), ages = selectivity.cols();
  matrix<Type> biomass(years + 1, ages);
  vector<Type> total_loss(years);
  for (int age = 1; age < ages; age++)
    biomass(0, age) = initial_shares(age - 1) * exp(log_initial) + initial_fixed(age - 1);
  for (int y = 0; y < years; y++) {
    biomass(y, 0) = exp(log_recruitment(y));
    Type share = catches(y) / biomass.row(y).sum();
    // F = share * Z / (1 - exp(-Z)). Three Newton steps fix the objective to 1e-8.
    Type fishing = share * (1 + loss / 2) / (1 - 0.75 * share);
    for (int step = 0; step < 3; step++) {
      Type alive = exp(-fishing - loss), psi = (fishing + loss) / (1 - alive);
      fishing += (share * psi - fishing) / (1 - share * (1 - psi * alive) / (1 - alive));
    }
    total_loss(y) = fishing + loss + 1e-300 * log(1 - share);  // NaN if the catch cannot be taken
    Type survival = exp(-total_loss(y));
    for (int age = 1; age < ages; age++) biomass(y + 1, age) = biomass(y, age - 1) * survival;
    biomass(y + 1, ages - 1) += biomass(y, ages - 1) * survival;
  }

  vector<Type> deviation = (log_recruitment - log_recruitment.mean()) / recruitment_sigma;
  Type squares = (deviation * deviation).sum();
  for (int at = 0; at < log_value.size(); at++) {
    Type level = 0;
    for (int age = 0; age < ages; age++) level += selectivity(at, age) * biomass(year(at), age);
    Type residual = log_value(at) - log(level) + time * total_loss(year(at));
    if (catchability(at) >= 0) residual -= log_q(catchability(at));
    squares += residual * residual / (sigma(at) * sigma(at));
  }
  return squares / 2;
}
