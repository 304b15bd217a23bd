package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.Network;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.PoolManager;
import org.apache.geode.cache.client.ServerConnectivityException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A server is cut off from every other member, while clients still reach it. */
@Tag("namespaces")
class NetworkFaultTest extends FaultSuite {
  private Network network;

  @BeforeEach
  void startInNamespaces() {
    network = new Network();
    startCluster(THREE_SERVERS, network::addHost);
  }

  /** The network goes last, or the client's packets would follow the machine's default route. */
  @AfterEach
  @Override
  void stopCluster() {
    try {
      super.stopCluster();
    } finally {
      if (network != null) {
        network.close();
      }
    }
  }

  @Test
  void bothWays() {
    cutAndHeal("a cut both ways", (server, others) -> {
      network.cut(server, others);
      network.cut(others, server);
    });
  }

  @Test
  void itHearsNobody() {
    cutAndHeal("a cut of what it receives", (server, others) -> network.cut(others, server));
  }

  @Test
  void nobodyHearsIt() {
    cutAndHeal("a cut of what it sends", network::cut);
  }

  private void cutAndHeal(String fault, BiConsumer<List<Member>, List<Member>> cut) {
    try (Writers writers = startWriters()) {
      // The primary of the replicated region, so that the cut takes a primary from each region.
      Member victim = cluster.servers().stream()
          .filter(each -> DruzyCluster.metric(each, "druzy_buckets", "region=replicated", "role=primary") == 1)
          .findFirst().orElseThrow();
      Member healthy = cluster.servers().stream().filter(each -> each != victim).findFirst().orElseThrow();
      Region<Object, Object> probe = probeThrough(victim);
      probe.put("key", "before");
      assertEquals("before", probe.get("key"));

      cut.accept(List.of(victim), cluster.members().stream().filter(each -> each != victim).toList());
      cluster.management().awaitDown(victim);
      healthy.call("DELETE", "/geode/v1/probe/key", "");
      // It still has "before", and must neither give that out nor acknowledge a write on its own.
      CompletableFuture<Void> write = CompletableFuture.runAsync(
          () -> assertThrows(ServerConnectivityException.class, () -> probe.put("other", "unacknowledged")));
      assertThrows(ServerConnectivityException.class, () -> probe.get("key"));
      write.join();
      writers.verify(fault);

      network.heal();
      Await.until(victim + " is back", () -> cluster.management().state(victim).equals("up"));
      cluster.awaitRedundancy();
      assertNull(probe.get("key"), "a deleted entry came back");
      // The copies that it rejoined with must be good enough to take over.
      healthy.kill();
      writers.verify("the healing of " + fault + ", and kill -9 of another server");
    }
  }

  private Region<Object, Object> probeThrough(Member server) {
    cluster.createRegion(new RegionSpec("probe", RegionShortcut.REPLICATE));
    PoolManager.createFactory().addServer(server.host().address(), server.ports().client()).create(server.name());
    return cache.createClientRegionFactory(ClientRegionShortcut.PROXY).setPoolName(server.name()).create("probe");
  }
}
