// How version 1 names a checkout's folder. A copy on purpose: a change to the product's would lose users' slots.
let [high, low] = [0x811c9dc5, 0x2545f491];
for (const unit of process.argv[2].split("").map((character) => character.charCodeAt(0))) {
  high = Math.imul(high ^ unit, 0x01000193);
  low = Math.imul(low ^ unit, 0x85ebca6b);
  low ^= low >>> 13;
}
console.log(((high >>> 11) * 2 ** 32 + (low >>> 0)).toString(36).padStart(11, "0"));
