package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.Arrays;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;

/** Values that follow from a number, so that they can be checked without being kept. */
final class Stamped {
  private static final int KEYS_A_READ = 1_000;

  private Stamped() {}

  static byte[] value(int stamp, int length) {
    byte[] value = new byte[length];
    new SplittableRandom(stamp).nextBytes(value);
    return value;
  }

  /** Reads the first keys of {@link Load} with a new client. */
  static void verify(Cluster cluster, RegionSpec spec, int keys, IntFunction<byte[]> expected) {
    try (ClientCache cache = cluster.clientFactory().create()) {
      Region<String, byte[]> region =
          cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY).create(spec.path());
      for (int first = 0; first < keys; first += KEYS_A_READ) {
        int end = Math.min(keys, first + KEYS_A_READ);
        Map<String, byte[]> found = region.getAll(IntStream.range(first, end).mapToObj(Load::key).toList());
        for (int key = first; key < end; key++) {
          if (!Arrays.equals(expected.apply(key), found.get(Load.key(key)))) {
            throw new IllegalStateException(Load.key(key) + " is missing or wrong in " + spec.path());
          }
        }
      }
    }
  }
}
