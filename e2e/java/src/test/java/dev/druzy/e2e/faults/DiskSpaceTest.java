package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Folders;
import dev.druzy.e2e.cluster.Host;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.geode.cache.DiskAccessException;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** How much disk a server takes, and what it does when there is no more. */
class DiskSpaceTest extends FaultSuite {
  private static final int VALUE_BYTES = 16 << 10;
  private static final int VOLUME_BYTES = 64 << 20;
  private static final int FITS_AT_MOST = VOLUME_BYTES / VALUE_BYTES;

  /** The disk store has its default settings, and nobody asks for a compaction. */
  @ParameterizedTest
  @EnumSource(names = {"PARTITION_PERSISTENT", "PARTITION_OVERFLOW"})
  void overwritingEveryKeyTwentyTimesLeavesLittleGarbage(RegionShortcut type) {
    int keys = 1_500;
    startCluster(List.of(""));
    Member server = cluster.servers().get(0);
    RegionSpec spec = new RegionSpec("blocks", type);
    Region<Object, Object> region = createRegion(
        type.isPersistent() ? spec : spec.with("eviction", Map.of("algorithm", "EntryCount", "maximum", 10)));
    for (int generation = 0; generation <= 20; generation++) {
      new Blocks(region, VALUE_BYTES, generation).put(0, keys);
    }
    double live = (double) keys * VALUE_BYTES;
    Await.until("disk use settles under 2.5 times the live data", () -> {
      long before = Folders.bytes(server.folder());
      Await.sleep(Duration.ofSeconds(1));
      return before == Folders.bytes(server.folder()) && before < 2.5 * live;
    });
    System.out.printf("%s: %.2f times the live data%n", type, Folders.bytes(server.folder()) / live);
    new Blocks(type.isPersistent() ? afterCrash(server, region) : region, VALUE_BYTES, 20).verify(0, keys);
  }

  @Test
  @Tag("namespaces")
  void aFullDiskRefusesPutsUntilRemovalsMakeRoom() {
    Blocks blocks = blocksOnSmallVolumes(1, RegionShortcut.PARTITION_PERSISTENT);
    Member server = cluster.servers().get(0);
    int held = blocks.putUntilRefused(0, FITS_AT_MOST, DiskAccessException.class);
    assertTrue(held > FITS_AT_MOST * 0.9, "only " + held + " entries fit");
    assertEquals(1, DruzyCluster.metric(server, "druzy_disk_warning"));
    assertEquals(1, DruzyCluster.metric(server, "druzy_disk_critical"));
    blocks.verify(0, held);

    blocks.remove(0, held / 4);
    Await.until("puts resume", () -> blocks.tryPut(0, DiskAccessException.class));
    blocks.verify(held / 4, held);
  }

  /** The primary refuses for the sake of its backup, whose volume something else has filled to the last byte. */
  @Test
  @Tag("namespaces")
  void putsResumeWhenAnotherFileLeavesTheDiskOfOneCopy() throws IOException {
    Blocks blocks = blocksOnSmallVolumes(2, RegionShortcut.PARTITION_REDUNDANT_PERSISTENT);
    Member server = cluster.servers().get(1);
    blocks.put(0, 200);
    Path ballast = Path.of("/proc/" + server.pid() + "/root" + server.folder(), "ballast");
    assertThrows(IOException.class, () -> Files.write(ballast, new byte[VOLUME_BYTES]));
    Await.until("puts are refused", () -> !blocks.tryPut(0, DiskAccessException.class));
    Await.until("both servers refuse", () -> List.of(1, 2, 3, 4, 5, 6, 7, 8).stream()
        .noneMatch(key -> blocks.tryPut(key, DiskAccessException.class)));
    blocks.remove(100, 200);
    blocks.verify(0, 100);

    Files.delete(ballast);
    Await.until("puts resume", () -> blocks.tryPut(0, DiskAccessException.class));
    cluster.awaitRedundancy();
    cluster.servers().get(0).kill();
    blocks.verify(0, 100);
    assertFalse(blocks.region().containsKeyOnServer(100));
  }

  private Blocks blocksOnSmallVolumes(int servers, RegionShortcut type) {
    startCluster(THREE_SERVERS.subList(0, servers), () -> Host.withVolume(Integer.toString(VOLUME_BYTES)));
    Blocks blocks = new Blocks(createRegion(new RegionSpec("blocks", type)), VALUE_BYTES, 0);
    cluster.awaitRedundancy();
    return blocks;
  }
}
