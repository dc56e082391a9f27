// The programs run from V8's code cache, where `import()` is not available, so they call it through this file.
module.exports = (url) => import(url);
