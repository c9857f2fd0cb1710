#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <random>

#include "cfmax/error.hpp"
#include "formula/parser.hpp"
#include "formula/program.hpp"
#include "formula/separation.hpp"

namespace cfmax {
namespace {

double valueOf(const Expr& f, double x = 0, double t = 0) {
  return Program(f)(Arguments().set(Variable::X, x).set(Variable::T, t));
}
Expr parse(const std::string& text) { return parseFormula(text, spaceTimeVariables, {{"w", 3}}); }

/// Smooth and finite for x and t of order 1.
std::string randomFormula(std::mt19937& random, int depth) {
  static const std::vector<std::string> leaves{"x", "t", "0.7", "w*x - t", "x*t"};
  static const std::vector<std::string> forms{"(#)+(#)",
                                              "(#)-(#)",
                                              "(#)*(#)",
                                              "(#)/(2+(#)^2)",
                                              "sin(#)",
                                              "cos(#)",
                                              "exp(sin(#))",
                                              "tanh(#)",
                                              "atan(#)",
                                              "erf(#)",
                                              "sqrt(1+(#)^2)",
                                              "log(2+cos(#))",
                                              "(2+sin(#))^cos(#)",
                                              "atan2(#, 2+sin(#))",
                                              "besselj(2, #)",
                                              "bessely(0.5, 3+sin(#))",
                                              "asin(sin(#)/2)",
                                              "acos(sin(#)/2)",
                                              "asinh(#)",
                                              "acosh(3+sin(#))",
                                              "atanh(sin(#)/2)",
                                              "tan(sin(#))",
                                              "cosh(sin(#))"};
  if (depth == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char c : forms[random() % forms.size()])
    text += c == '#' ? randomFormula(random, depth - 1) : std::string(1, c);
  return text;
}

void forRandomFormulas(const std::function<bool(const Expr&, double x, double t)>& holds) {
  EXPECT_TRUE(rc::check([&](unsigned seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> place(-1, 1);
    const std::string text = randomFormula(random, 1 + static_cast<int>(seed % 3));
    RC_LOG() << text;
    const double x = place(random);
    RC_ASSERT(holds(parse(text), x, place(random)));
  }));
}

TEST(Formula, GroupsAsMathematicsDoes) {
  EXPECT_EQ(valueOf(parse("-x^2"), 3), -9);
  EXPECT_EQ(valueOf(parse("2^3^2")), 512);
  EXPECT_EQ(valueOf(parse("2**-1")), 0.5);
  EXPECT_EQ(valueOf(parse("8/4/2 - 1 - 1")), -1);
  EXPECT_EQ(valueOf(parse("max(1, w, 2)*step(x)*abs(-2)"), 1), 6);
  EXPECT_NEAR(valueOf(parse("besselj(6, 13.589290170541217)")), 0, 1e-15);
}

TEST(Formula, RefusesWhatIsNoFormula) {
  for (const char* text :
       {"", "1 +", "2x", "sin x", "(1", "1)", "q", "s", "sin(1, 2)", "atan2(1)", "1e999", "besselj(x, 1)"}) {
    EXPECT_THROW(parse(text), Error) << text;
  }
  EXPECT_THROW(parse(std::string(5000, '(') + "1" + std::string(5000, ')')), Error);
  EXPECT_THROW(parse(std::string(5000, '-') + "1"), Error);
}

TEST(Formula, DerivativesMatchDifferences) {
  forRandomFormulas([](const Expr& f, double x, double t) {
    const auto across = [&](double h) { return valueOf(f, x + h, t) - valueOf(f, x - h, t); };
    const double slope = valueOf(derivative(f, Variable::X), x, t);
    return std::abs((8 * across(1e-4) - across(2e-4)) / 12e-4 - slope) < 1e-7 * (1 + std::abs(slope));
  });
}

TEST(Formula, SeparatedTermsAddUp) {
  forRandomFormulas([](const Expr& f, double x, double t) {
    const Separation parts = separate(f);
    double sum = valueOf(parts.mixed, x, t);
    for (const SeparatedTerm& term : parts.terms)
      sum += valueOf(term.space, x, 99) * valueOf(term.time, 99, t);
    return std::abs(sum - valueOf(f, x, t)) < 1e-11 * (1 + std::abs(sum));
  });
  EXPECT_TRUE(separate(parse("y*sin(w*(x - t))/2")).mixed.is(0));
}

TEST(Formula, BatchesMatchSinglePoints) {
  forRandomFormulas([](const Expr& f, double x, double t) {
    std::vector<double> xs(131, x / 2);
    std::vector<double> values(xs.size());
    xs.back() = x;
    Program(f).evaluate(Arguments().set(Variable::T, t).vary(Variable::X, xs.data()), xs.size(),
                        values.data());
    return std::abs(values.back() - valueOf(f, x, t)) < 1e-12 * (1 + std::abs(values.back()));
  });
}

TEST(Formula, BatchesHoldFarFromZero) {
  const std::array<double, 4> xs{1e6, -800, 705, -1e18};
  std::array<double, 8> values{};
  Program(std::array{parse("sin(x)"), parse("exp(x)")})
      .evaluate(Arguments().vary(Variable::X, xs.data()), xs.size(), values.data());
  EXPECT_EQ(values[0], std::sin(1e6));
  EXPECT_EQ(values[4], infinity);
  EXPECT_EQ(values[5], 0);
  EXPECT_EQ(values[6], std::exp(705));
  EXPECT_EQ(values[7], 0);
}

}  // namespace
}  // namespace cfmax
