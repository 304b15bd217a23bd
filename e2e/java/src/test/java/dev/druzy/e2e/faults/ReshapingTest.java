package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.Map;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.api.Test;

/** Copies are made, moved and dropped under load. Each test ends by killing servers, so that the new copies count. */
class ReshapingTest extends FaultSuite {
  @Test
  void aServerJoinsAReplicatedRegion() {
    startCluster(List.of("", ""));
    RegionSpec ballast = new RegionSpec("ballast", RegionShortcut.REPLICATE);
    Runnable verifyBallast = fill(createRegion(ballast), 4_000);
    try (Writers writers = startWriters()) {
      // Slowly, so that many writes fall within the transfer.
      Member added = cluster.addServer("--transfer-rate 2M");
      cluster.createRegion(PARTITIONED.with("partition.redundantCopies", 2));
      Await.until(added + " has its copies", () -> copies(added, REPLICATED) + copies(added, ballast) == 2);
      cluster.awaitRedundancy();
      writers.verify("the arrival of " + added);

      Member.killTogether(cluster.servers().get(0), cluster.servers().get(1));
      writers.verify("kill -9 of both older servers");
      verifyBallast.run();
    }
  }

  @Test
  void redundantCopiesChangeOnALiveRegion() {
    RegionSpec spec = new RegionSpec("partitioned", RegionShortcut.PARTITION);
    try (Writers writers = startWriters(spec)) {
      for (int redundantCopies : new int[] {2, 0, 1}) {
        cluster.createRegion(spec.with("partition.redundantCopies", redundantCopies));
        Await.until("every bucket has " + redundantCopies + " backups",
            () -> cluster.total("druzy_buckets", "region=partitioned", "role=backup") == 113L * redundantCopies);
        cluster.awaitRedundancy();
        writers.verify("a change to " + redundantCopies + " redundant copies");
      }
      cluster.servers().get(0).kill();
      writers.verify("kill -9 of a server");
    }
  }

  @Test
  void aDrainSavesARegionWithNoRedundancy() {
    RegionSpec spec = new RegionSpec("partitioned", RegionShortcut.PARTITION);
    try (Writers writers = startWriters(spec)) {
      Member server = cluster.servers().get(0);
      assertTrue(copies(server, spec) > 0, "there is something to drain");
      cluster.management().run(Map.of("kind", "drain", "server", server.name()));
      server.kill();
      writers.verify("a drain and kill -9 of " + server);
    }
  }
}
