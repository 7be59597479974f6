// Boards run in real time, so files take turns.
export default { files: ["test/{cli,system}/**/*.test.js"], timeout: "10m", concurrency: 1, workerThreads: false };
