package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.Ports;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.NoAvailableServersException;
import org.apache.geode.cache.client.internal.ClientPartitionAdvisor;
import org.apache.geode.cache.client.internal.Connection;
import org.apache.geode.cache.client.internal.PingOp;
import org.apache.geode.cache.client.internal.PoolImpl;
import org.apache.geode.distributed.DistributedMember;
import org.apache.geode.distributed.internal.ServerLocation;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Finding servers, greeting them, and learning which one holds a bucket. */
class ConnectionTest extends ClientSuite {
  @Test
  void anyLocatorNamesAllServersAndLocators() {
    for (Member locator : cluster.locators()) {
      connect(new ClientCacheFactory().addPoolLocator(Ports.HOST, locator.ports().client()));
      assertEquals(ports(cluster.servers()), pool().getConnectionSource().getAllServers().stream()
          .map(ServerLocation::getPort).collect(Collectors.toSet()));
      Await.until("the client knows every locator", () -> ports(cluster.locators()).equals(
          pool().getOnlineLocators().stream().map(address -> address.getPort()).collect(Collectors.toSet())));
    }
  }

  @Test
  void aLocatorLeavesOutTheServersThatTheClientExcludes() {
    connect(cluster.clientFactory());
    Set<ServerLocation> offered = new HashSet<>();
    for (int count = 0; count < cluster.servers().size(); count++) {
      ServerLocation server = pool().getConnectionSource().findServer(offered);
      assertNotNull(server);
      assertTrue(offered.add(server));
    }
    assertThrows(NoAvailableServersException.class, () -> pool().getConnectionSource().findServer(offered));
    ServerLocation current = offered.iterator().next();
    assertTrue(offered.contains(pool().getConnectionSource().findReplacementServer(current, Set.of())));
  }

  @Test
  void aPoolUsesOnlyTheServersOfItsGroup() {
    List<Member> servers = cluster.servers();
    String name = sharedRegion(RegionShortcut.PARTITION_REDUNDANT);
    Map.of("east", servers.subList(0, 1), "west", servers.subList(1, servers.size()), "all", servers)
        .forEach((group, members) -> {
          Region<Object, Object> region =
              open(new Scenario(RegionShortcut.PARTITION_REDUNDANT, ClientRegionShortcut.PROXY, false), name,
                  cluster.clientFactory().setPoolServerGroup(group).setPoolMinConnections(6));
          assertEquals(ports(members), pool().getConnectionSource().getAllServers().stream()
              .map(ServerLocation::getPort).collect(Collectors.toSet()), group);
          for (int count = 0; count < 20; count++) {
            assertNull(region.putIfAbsent(unique("key"), group));
          }
          Await.until("the pool is full", () -> pool().getConnectionCount() >= 6);
          assertTrue(ports(members).containsAll(connectedPorts()), group);
        });
  }

  @Test
  void singleHopStillWorksInAGroup() {
    Scenario scenario = Scenario.proxy(RegionShortcut.PARTITION);
    Region<Object, Object> region =
        open(scenario, emptyRegion(scenario.type()), cluster.clientFactory().setPoolServerGroup("east"));
    IntStream.range(0, BUCKETS).forEach(key -> region.put(key, key));
    assertEquals(ports(cluster.servers()), connectedPorts());
  }

  @Test
  void anUnknownServerGroupHasNoServers() {
    Region<Object, Object> region = open(Scenario.proxy(RegionShortcut.REPLICATE),
        sharedRegion(RegionShortcut.REPLICATE), cluster.clientFactory().setPoolServerGroup("nobody"));
    assertThrows(NoAvailableServersException.class, () -> region.get("key"));
  }

  @Test
  void eachServerHasItsOwnIdentityAndAnswersPings() {
    connect(cluster.clientFactory());
    Set<DistributedMember> identities = new HashSet<>();
    for (ServerLocation server : pool().getConnectionSource().getAllServers()) {
      Connection connection = pool().acquireConnection(server);
      DistributedMember identity = connection.getEndpoint().getMemberId();
      pool().returnConnection(connection);
      identities.add(identity);
      PingOp.execute(pool(), server, identity);
    }
    assertEquals(cluster.servers().size(), identities.size());
  }

  @EveryRegionType
  void everyServerServesEveryKey(RegionShortcut type) {
    String name = sharedRegion(type);
    String stem = unique("key");
    Object previous = null;
    for (Member server : cluster.servers()) {
      connect(directTo(server).setPoolPRSingleHopEnabled(false));
      Region<Object, Object> region = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(name);
      for (int number = 0; number < 20; number++) {
        assertEquals(previous, region.get(stem + "/" + number));
        region.put(stem + "/" + number, server.toString());
      }
      previous = server.toString();
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"PARTITION", "PARTITION_REDUNDANT"})
  void aMisroutedRequestMakesTheClientLearnEveryPrimary(RegionShortcut type) {
    String name = emptyRegion(type);
    connect(cluster.clientFactory());
    Region<Object, Object> region = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(name);
    Await.until("the client has routing metadata", () -> {
      for (int key = 0; key < BUCKETS; key++) {
        region.put(key, key);
      }
      ClientPartitionAdvisor advisor = routing().getClientPRMetadata_TEST_ONLY().get("/" + name);
      return advisor != null && advisor.getBucketServerLocationsMap_TEST_ONLY().size() == BUCKETS;
    });
    ClientPartitionAdvisor advisor = routing().getClientPartitionAdvisor("/" + name);
    assertEquals(BUCKETS, advisor.getTotalNumBuckets());
    Set<Integer> primaries = new HashSet<>();
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
      primaries.add(advisor.advisePrimaryServerLocation(bucket).getPort());
    }
    assertEquals(ports(cluster.servers()), primaries);
  }

  private PoolImpl pool() {
    return (PoolImpl) cache.getDefaultPool();
  }

  private Set<Integer> connectedPorts() {
    return pool().getCurrentServers().stream().map(server -> server.getServerLocation().getPort())
        .collect(Collectors.toSet());
  }

  private static Set<Integer> ports(List<Member> members) {
    return members.stream().map(member -> member.ports().client()).collect(Collectors.toSet());
  }
}
