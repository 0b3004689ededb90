// The catch-at-age model of the NOAA comparison stock: one fleet, one survey, logistic curves.
#include <TMB.hpp>

template <class Type>
vector<Type> logistic_curve(int ages, Type a50, Type log_slope) {
  vector<Type> curve(ages);
  Type slope = exp(log_slope);
  for (int a = 0; a < ages; a++) curve(a) = 1 / (1 + exp(slope * (a50 - Type(a + 1))));
  return curve;
}

template <class Type>
Type objective_function<Type>::operator()() {
  // Each year's ln catch and ln index; then the fishery's counts and the survey's, by year and age.
  DATA_VECTOR(observed);
  DATA_UPDATE(observed);
  DATA_VECTOR(weight);
  DATA_VECTOR(fecundity);
  DATA_VECTOR(constants);
  PARAMETER_VECTOR(point);  // in simtest's order
  Type natural = constants(0), h = constants(1), phi = constants(2), sample = constants(3);
  Type sigma_catch = constants(4), sigma_index = constants(5), sigma_recruits = constants(6);
  int ages = weight.size(), years = observed.size() / (2 + 2 * ages), recruits = 5 + ages;

  vector<Type> fleet = logistic_curve(ages, point(0), point(1));
  vector<Type> survey = logistic_curve(ages, point(2), point(3));
  vector<Type> log_survey = log(survey);
  vector<Type> numbers(ages), logs(ages), left(ages);
  for (int a = 1; a < ages; a++) numbers(a) = exp(logs(a) = point(recruits - a));
  Type total = 0, unfished = exp(point(5)) * phi;
  for (int y = 0; y < years; y++) {
    numbers(0) = exp(logs(0) = point(recruits + y));
    Type log_fishing = point(recruits + years + y), fishing = exp(log_fishing);
    Type caught = 0, landed = 0, seen = 0, spawners = 0;
    int counts = 2 * years + y * ages;
    for (int a = 0; a < ages; a++) {
      Type loss = natural + fishing * fleet(a);
      left(a) = numbers(a) * exp(-loss);
      Type fish = fleet(a) * (numbers(a) - left(a)) / loss;
      caught += fish;
      landed += fish * weight(a);
      seen += numbers(a) * survey(a);
      spawners += numbers(a) * fecundity(a);
      total -= observed(counts + a) * log(fish);
      total -= observed(counts + years * ages + a) * (logs(a) + log_survey(a));
      logs(a) -= loss;
    }
    Type log_seen = log(seen);
    Type by_catch = (log_fishing + log(landed) - observed(y)) / sigma_catch;
    Type by_index = (point(4) + log_seen - observed(years + y)) / sigma_index;
    total += sample * (log(caught) + log_seen) + (by_catch * by_catch + by_index * by_index) / 2;
    if (y + 1 < years) {
      Type share = 4 * h * spawners / ((1 - h) * unfished + (5 * h - 1) * spawners);
      Type deviation = (point(recruits + y + 1) - point(5) - log(share)) / sigma_recruits;
      total += deviation * deviation / 2;
    }
    numbers(ages - 1) = left(ages - 1) + left(ages - 2);
    logs(ages - 1) = log(numbers(ages - 1));
    for (int a = ages - 2; a > 0; a--) {
      numbers(a) = left(a - 1);
      logs(a) = logs(a - 1);
    }
  }
  return total;
}
