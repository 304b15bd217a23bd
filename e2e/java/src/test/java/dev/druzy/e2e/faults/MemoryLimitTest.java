package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.geode.cache.LowMemoryException;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** One server that may use 256 MiB. */
class MemoryLimitTest extends FaultSuite {
  private static final long LIMIT = 256 << 20;
  private static final int VALUE_BYTES = 32 << 10;
  private static final int FITS_AT_MOST = (int) (LIMIT / VALUE_BYTES);
  /** -De2e.times says how many times its memory an overflow region is given. */
  private static final int OVERFLOWING = Integer.getInteger("e2e.times", 3) * FITS_AT_MOST;

  private Member server;

  @BeforeEach
  void startServer() {
    startCluster(List.of("--max-memory 256Mi"));
    server = cluster.servers().get(0);
  }

  @ParameterizedTest
  @EnumSource(names = {"PARTITION_OVERFLOW", "REPLICATE_PERSISTENT_OVERFLOW"})
  void anOverflowRegionHoldsSeveralTimesAsMuch(RegionShortcut type) {
    Blocks blocks = blocks(type);
    blocks.put(0, OVERFLOWING);
    blocks.verify(0, OVERFLOWING);
    assertStayedWithinLimit(type + " with " + OVERFLOWING * (long) VALUE_BYTES / (1 << 20) + " MiB");
    if (type.isPersistent()) {
      blocks = new Blocks(afterCrash(server, blocks.region()), VALUE_BYTES, 0);
      assertEquals(OVERFLOWING, blocks.region().sizeOnServer());
      blocks.verify(OVERFLOWING / 2, OVERFLOWING / 2 + FITS_AT_MOST);
      assertStayedWithinLimit("its restart");
    }
  }

  @Test
  void requestsThatReturnMuchOfAnOverflowRegionStayWithinTheLimit() {
    Blocks blocks = new Blocks(createRegion(new RegionSpec("blocks", RegionShortcut.PARTITION_OVERFLOW)), 1 << 19, 0);
    int count = 600;
    blocks.put(0, count);
    // The absent keys come first, so that nothing tells of the size of the others.
    Map<Object, Object> found = blocks.region().getAll(IntStream.range(-count, count).boxed().toList());
    IntStream.range(0, count).forEach(key -> assertArrayEquals(blocks.value(key), (byte[]) found.get(key)));
    assertStayedWithinLimit("a getAll of 300 MiB");
  }

  @Test
  void anEvictingRegionKeepsTheNewestEntries() {
    Blocks blocks = blocks(RegionShortcut.PARTITION_HEAP_LRU);
    blocks.put(0, 2 * FITS_AT_MOST);
    int size = blocks.region().sizeOnServer();
    assertTrue(size > FITS_AT_MOST / 3 && size < FITS_AT_MOST, size + " entries");
    int last = 2 * FITS_AT_MOST;
    blocks.put(last, last + 100);
    blocks.verify(last, last + 100);
    assertStayedWithinLimit("destroying eviction");
  }

  @Test
  void withoutEvictionPutsAreRefusedUntilRemovalsMakeRoom() {
    Blocks blocks = blocks(RegionShortcut.PARTITION);
    long empty = server.memory("RssAnon");
    int held = blocks.putUntilRefused(0, FITS_AT_MOST, LowMemoryException.class);
    assertTrue(held > FITS_AT_MOST / 2, "only " + held + " entries fit");
    // A client that does not give up gets no further.
    for (int key = held; key < held + FITS_AT_MOST / 2; key++) {
      blocks.tryPut(key, LowMemoryException.class);
    }
    blocks.verify(0, held);
    assertStayedWithinLimit(held * (long) VALUE_BYTES / (1 << 20) + " MiB held without eviction");

    blocks.remove(0, held / 2);
    Await.until("freed memory returns to the system", () -> server.memory("RssAnon") < LIMIT * 2 / 3);
    Await.until("puts resume", () -> blocks.tryPut(0, LowMemoryException.class));
    blocks.verify(held / 2, held);
    cluster.management().destroyIfPresent(blocks.region().getName());
    Await.until("the region's memory returns to the system", () -> server.memory("RssAnon") < empty + LIMIT / 8);
  }

  private Blocks blocks(RegionShortcut type) {
    return new Blocks(createRegion(new RegionSpec("blocks", type)), VALUE_BYTES, 0);
  }

  /** Pages of the program's file do not count, since the kernel takes them back before it kills. */
  private void assertStayedWithinLimit(String what) {
    long peak = server.memory("VmHWM") - server.memory("RssFile");
    System.out.printf("%s: at most %d MiB%n", what, peak >> 20);
    assertTrue(peak < LIMIT, what + " took " + peak + " bytes");
  }
}
