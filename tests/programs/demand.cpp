#include <sstream>
#include <tuple>

#include <countdist/distributions/poisson.hpp>
#include <countdist/sampling/rng.hpp>

#include "programs/program.hpp"

namespace {

double average_risk(const test::Program& demand, std::size_t method) {
  const test::Csv risks = demand.table("risks.csv");
  return risks.number(risks.rows() - 1, 2 + method);
}

std::vector<std::string> sorted_lines(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  std::sort(lines.begin(), lines.end());
  return lines;
}

// The first items of the bundled inventory, last first, as rows of item, month and count.
std::string as_long_file(const test::Csv& wide, std::size_t items) {
  std::string text = "item,month,sold\n";
  while (items-- > 0) {
    for (std::size_t j = 1; j < wide.header().size(); ++j) {
      text += wide.text(items, 0) + "," + wide.header()[j] + "," + wide.text(items, j) + "\n";
    }
  }
  return text;
}

}  // namespace

TEST_CASE("demand beats the baselines on the car parts", "[slow]") {
  SKIP_WITHOUT_DATA();
  const test::Program demand("demand");
  const std::string parts = test::data_dir() + "/carparts_1046.csv";
  REQUIRE(demand(parts, "--holdout 8"));
  CHECK(average_risk(demand, 0) < std::min(average_risk(demand, 1), average_risk(demand, 2)));

  // The risk of the sum, again from the quantiles that were written.
  const test::Csv data(parts);
  const test::Csv quantiles = demand.table("quantiles.csv");
  REQUIRE(quantiles.rows() == 9 * data.rows());
  double loss = 0;
  double total = 0;
  double baseline_loss = 0;
  double first_month = 0;
  for (std::size_t i = 0; i < data.rows(); ++i) {
    double z = 0;
    for (std::size_t month = 44; month <= 51; ++month) z += data.number(i, month);
    const double q = quantiles.number(9 * i + 8, "q90");
    loss += 2 * (0.9 * std::max(z - q, 0.0) + 0.1 * std::max(q - z, 0.0));
    total += z;

    // In the first month, the baseline's 90% quantile is the 11th smallest of the last 12 counts.
    std::vector<double> year;
    for (std::size_t month = 32; month <= 43; ++month) year.push_back(data.number(i, month));
    std::sort(year.begin(), year.end());
    const double error = data.number(i, std::size_t{44}) - year[10];
    baseline_loss += 2 * std::max(0.9 * error, -0.1 * error);
    first_month += data.number(i, std::size_t{44});
  }
  CHECK_THAT(demand.table("risks.csv").number(4, "resampled_last_12"),
             test::WithinRel(baseline_loss / first_month, 0.02));
  CHECK(demand.table("risks.csv").number(4, "negbinomial") < baseline_loss / first_month);
  CHECK_THAT(demand.table("risks.csv").number(6, "negbinomial"),
             test::WithinRel(loss / total, 1e-9));

  REQUIRE(demand(parts, "--holdout 16 --horizon 8"));
  CHECK(average_risk(demand, 0) < average_risk(demand, 1));
  REQUIRE(demand(test::data_dir() + "/carparts.csv"));
  CHECK(demand.table("quantiles.csv").rows() == 9 * 2674);
}

TEST_CASE("demand's quantiles depend on neither threads, order nor the file's shape") {
  const test::Program demand("demand");
  const std::string wide = test::bundled("simulated_inventory.csv");
  const std::string flags =
      "--holdout 4 --draws 100 --pool 40 --quantiles 0.995 --lead-time 2 --threads ";
  REQUIRE(demand(wide, flags + "1"));
  const test::Csv table = demand.table("quantiles.csv");
  CHECK(table.header() == std::vector<std::string>{"series", "step", "q50", "q90", "q99.5"});
  CHECK(table.text(4, "step") == "total");
  const std::string alone = demand.output("quantiles.csv");
  const std::string risks = demand.output("risks.csv");
  const std::string totals = demand.output("totals.csv");
  const std::string reorder = demand.output("reorder.csv");

  const test::Csv data(wide);
  REQUIRE(demand(demand.scratch.write("long.csv", as_long_file(data, data.rows())), flags + "3"));
  CHECK(sorted_lines(demand.output("quantiles.csv")) == sorted_lines(alone));
  CHECK(demand.output("risks.csv") == risks);
  CHECK(demand.output("totals.csv") == totals);

#ifdef COUNTDIST_MPI_LAUNCHER
  const test::Program ranks("demand", COUNTDIST_MPI_LAUNCHER);
  REQUIRE(ranks(wide, flags + "1"));
  CHECK(ranks.output("quantiles.csv") == alone);
  CHECK(ranks.output("risks.csv") == risks);
  CHECK(ranks.output("totals.csv") == totals);
  CHECK(ranks.output("reorder.csv") == reorder);
  // Only the first process meets this error, and the other must not wait for it.
  std::filesystem::remove_all(ranks.scratch.path("out"));
  ranks.scratch.write("out", "a file in the way");
  CHECK(!ranks(wide, flags + "1"));
  CHECK_THAT(ranks.log(), !test::mentions("another process"));
#endif
}

TEST_CASE("demand takes every family, and items with nothing to go on") {
  const std::string family =
      GENERATE("poisson", "genpoisson", "negbinomial", "multistage", "zip", "zinb");
  const test::Program demand("demand");
  const std::string text = as_long_file(test::Csv(test::bundled("simulated_inventory.csv")), 30);
  REQUIRE(demand(demand.scratch.write("few.csv", text + "=unknown,2023-01,NA\n"),
                 "--draws 100 --family " + family));
  CHECK(demand.table("quantiles.csv").rows() == 9 * 31);
  CHECK(demand.table("failed.csv").rows() == 0);
  CHECK_THAT(demand.output("quantiles.csv"), !test::mentions("\n=unknown"));
  CHECK_THAT(demand.output("report.html"), test::mentions("Calibration"));
}

TEST_CASE("demand reports an item that fails, and goes on") {
  const test::Program demand("demand");
  const std::string text = as_long_file(test::Csv(test::bundled("simulated_inventory.csv")), 30);
  REQUIRE(demand(demand.scratch.write("few.csv", text + "huge,2025-12,5000000000\n"),
                 "--draws 100 --holdout 1"));
  CHECK(demand.table("quantiles.csv").rows() == 2 * 30);
  CHECK(demand.table("failed.csv").text(0, "series") == "huge");
  CHECK_THAT(demand.log(), test::mentions("No forecast for 1 item"));
  CHECK(!demand(demand.scratch.path("few.csv"), "--holdout 35"));
  CHECK_THAT(demand.log(), test::mentions("--holdout is 35"));
}

TEST_CASE("demand forecasts 0 where nothing ever sold") {
  const test::Program demand("demand");
  const std::string header = "item,d_1,d_2,d_3,d_4,d_5,d_6\n";
  const std::string zeros =
      demand.scratch.write("zeros.csv", header + "a,0,0,0,0,0,0\nb,0,NA,0,0,0,0\n");
  const std::string old =
      demand.scratch.write("old.csv", header + "a,3,2,0,0,0,0\nb,0,0,0,0,0,0\n");
  for (const auto& [file, flags] : {std::pair(zeros, ""),
                                    {zeros, "--keep-leading-zeros"},
                                    {zeros, "--dynamics stationary"},
                                    {zeros, "--holdout 2"},
                                    {old, "--history 3"}}) {
    CAPTURE(flags);
    REQUIRE(demand(file, std::string("--horizon 1 ") + flags));
    CHECK(demand.output("quantiles.csv") ==
          "series,step,q50,q90\na,1,0,0\na,total,0,0\nb,1,0,0\nb,total,0,0\n");
  }
  const std::string once = demand.scratch.write("once.csv", header + "a,0,0,4,0,0,0\n");
  CHECK(!demand(once));
  CHECK_THAT(demand.log(), test::mentions("try --keep-leading-zeros"));
  CHECK(demand(once, "--keep-leading-zeros"));
}

namespace {

// Twelve items in two groups, which sell 4 or 40 a day, and thrice that when promoted. The last
// three days have no counts yet, and only the second of them has a promotion. One item is new.
std::string promoted_shop() {
  countdist::Rng rng(3);
  std::string text = "aisle,item,date,promotion,sold\n";
  for (int item = 0; item < 13; ++item) {
    for (int day = item < 12 ? 1 : 29; day <= 31; ++day) {
      const bool promoted = day > 28 ? day == 30 : rng() % 4 == 0;
      const countdist::Poisson sales((item % 2 == 0 ? 40.0 : 4.0) * (promoted ? 3 : 1));
      text += std::string(item % 2 == 0 ? "bread" : "jam") + ",no" + std::to_string(item) +
              ",2025-03-" + (day < 10 ? "0" : "") + std::to_string(day) +
              (promoted ? ",1," : ",0,") + (day > 28 ? "" : std::to_string(sales.sample(rng))) +
              "\n";
    }
  }
  return text;
}

}  // namespace

TEST_CASE("demand takes groups and covariates from a long file") {
  const test::Program demand("demand");
  const std::string file = demand.scratch.write("shop.csv", promoted_shop());
  const std::string flags = "--group-column aisle --covariates promotion --draws 100 --horizon 3";
  REQUIRE(demand(file, flags + " --threads 1"));
  CHECK_THAT(demand.log(), test::mentions("13 items in 2 groups: converged"));
  CHECK_THAT(demand.log(), test::mentions("28 days"));
  const test::Csv quantiles = demand.table("quantiles.csv");
  for (const auto& [row, expected] : {std::pair(0U, 40), {1U, 120}, {2U, 40}, {3U, 200}, {5U, 12}})
    CHECK_THAT(quantiles.number(row, "q50"), test::WithinRel(expected, 0.15));
  CHECK(quantiles.text(48, "series") == "no12");
  CHECK_THAT(quantiles.number(48, "q50"), test::WithinRel(40, 0.2));
  CHECK_THAT(quantiles.number(49, "q50"), test::WithinRel(120, 0.2));
  CHECK_THAT(demand.output("parameters.csv"), test::mentions("\ncoefficient[promotion],1."));
  // Seven items sell 200 in the three days, and six sell 20.
  const test::Csv totals = demand.table("totals.csv");
  REQUIRE(totals.rows() == 12);
  for (const auto& [row, group, expected] :
       {std::tuple(3U, "bread", 1400), {7U, "jam", 120}, {11U, "(all)", 1520}}) {
    CHECK(totals.text(row, "group") == group);
    CHECK_THAT(totals.number(row, "q50"), test::WithinRel(expected, 0.1));
  }

#ifdef COUNTDIST_MPI_LAUNCHER
  const test::Program ranks("demand", COUNTDIST_MPI_LAUNCHER);
  REQUIRE(ranks(file, flags + " --threads 1"));
  CHECK(ranks.output("quantiles.csv") == demand.output("quantiles.csv"));
#endif

  REQUIRE(demand(file, "--covariates promotion --draws 100 --horizon 3 --dynamics stationary"));
  CHECK(demand.table("quantiles.csv").number(1, "q50") >
        2 * demand.table("quantiles.csv").number(0, "q50"));
  for (const auto& [wrong, message] :
       {std::pair("--covariates promotion --horizon 4", "for 4 steps ahead, but the file has 3"),
        {"--covariates sold --column sold", "cannot also be a covariate"},
        {"--group-column promotion", "is in the group"},
        {"--group-column aisle --column sold --dynamics stationary", "no --group-column"}}) {
    CHECK(!demand(file, wrong));
    CHECK_THAT(demand.log(), test::mentions(message));
  }
  CHECK(!demand(test::bundled("simulated_inventory.csv"), "--covariates 2"));
  CHECK_THAT(demand.log(), test::mentions("a row per item and date"));
}

TEST_CASE("demand keeps the rows of its parameters, and its steps do not depend on the seed") {
  const test::Program demand("demand");
  const auto run = [&](const std::string& flags) {
    REQUIRE(demand(test::bundled("simulated_inventory.csv"), "--draws 100 --pool 40 " + flags));
    std::vector<std::string> steps = sorted_lines(demand.output("quantiles.csv"));
    std::erase_if(steps,
                  [](const std::string& line) { return line.find("total") != std::string::npos; });
    return steps;
  };
  run("--dynamics unrestricted");
  const test::Csv released = demand.table("parameters.csv");
  CHECK(released.rows() == 6);
  CHECK(run("--seed 1") == run("--seed 2"));
  for (std::size_t i = 0; i < released.rows(); ++i)
    CHECK_THAT(demand.output("parameters.csv"), test::mentions("\n" + released.text(i, 0) + ","));
}

TEST_CASE("demand forecasts even if the early counts are too few for its check") {
  const test::Program demand("demand");
  const std::string header = "item,d_1,d_2,d_3,d_4,d_5,d_6,d_7,d_8\n";
  REQUIRE(
      demand(demand.scratch.write("ones.csv", header + "a,1,0,1,1,0,3,2,4\nb,1,1,0,1,2,0,5,1\n"),
             "--dynamics stationary --family multistage"));
  CHECK_THAT(demand.output("report.html"), test::mentions("for a check, failed"));
  REQUIRE(demand(demand.scratch.write("late.csv", header + "a,0,0,0,0,1,3,2,4\n")));
  CHECK_THAT(demand.output("report.html"), test::mentions("too few early sales"));
}

TEST_CASE("demand warns when it loses to its baseline") {
  // The counts are far steadier than the family allows.
  std::string text = "item";
  std::string counts;
  for (int step = 1; step <= 30; ++step) {
    text += ",d_" + std::to_string(step);
    counts += ",50";
  }
  const test::Program demand("demand");
  REQUIRE(demand(demand.scratch.write("steady.csv", text + "\na" + counts + "\nb" + counts + "\n"),
                 "--holdout 4"));
  CHECK_THAT(demand.log(), test::mentions("loses to resampling"));
  REQUIRE(demand(test::bundled("simulated_inventory.csv"), "--holdout 8 --draws 100"));
  CHECK_THAT(demand.log(), !test::mentions("Warning"));
}

TEST_CASE("demand beats the baseline on patients, sales and influenza", "[slow]") {
  SKIP_WITHOUT_DATA();
  const test::Program demand("demand");
  for (const auto& [panel, steps] :
       {std::pair("patients", "12"), {"m5_sample", "28"}, {"flu_districts", "52"}}) {
    REQUIRE(demand(test::data_dir() + "/panels/" + panel + ".csv",
                   std::string("--draws 100 --holdout ") + steps));
    CHECK_THAT(demand.log(), !test::mentions("Warning"));
    CHECK(average_risk(demand, 0) < 0.95 * average_risk(demand, 1));
  }
}
