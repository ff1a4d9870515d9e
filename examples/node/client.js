// Allocates and simulates on a running server, using only the .proto files.
//
//   npm install --no-package-lock && node client.js 127.0.0.1:50051

const assert = require("node:assert/strict");
const path = require("node:path");
const { promisify } = require("node:util");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const contract = loader.loadSync("surveyopt/v1/service.proto", {
  includeDirs: [path.join(__dirname, "..", "..", "proto")],
  enums: String,
  longs: Number,
});
const { SurveyService } = grpc.loadPackageDefinition(contract).surveyopt.v1;
const client = new SurveyService(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure(), {
  "grpc.enable_http_proxy": 0,
});

const strata = {
  stratum: ["north", "south", "east"],
  population: [10000, 40000, 90000],
  variables: [{ name: "income", mean: [30, 34, 41], sd: [12, 12, 12] }],
};

async function main() {
  const { design } = await promisify(client.Allocate).call(client, { strata, options: { n: 600, q: 1 } });
  const { stratum, sampleSize } = design.strata;
  console.log(design.status, Object.fromEntries(stratum.map((label, row) => [label, sampleSize[row]])));
  // With q = 1 the sizes follow the square roots of the populations.
  assert.deepEqual(sampleSize, [100, 200, 300]);

  let score;
  const options = { estimators: ["direct", "classic"], replicates: 4000, seed: 1 };
  for await (const update of client.Simulate({ population: { strata }, design: { stratum, sampleSize }, options })) {
    if (update.progress) console.error(`${update.progress.done ?? 0} of ${update.progress.total} replicates`);
    else score = update.score;
  }
  const { estimator, domain, mse, mseSe } = score.domains;
  console.table(domain.map((label, row) => ({ estimator: estimator[row], domain: label, mse: mse[row] })));
  assert.ok(Math.abs(mse[0] - design.precision.domains[0].se[0] ** 2) < 4 * mseSe[0]);
}

main()
  .catch((error) => {
    console.error(error.details ?? error);
    process.exitCode = 1;
  })
  .finally(() => client.close());
