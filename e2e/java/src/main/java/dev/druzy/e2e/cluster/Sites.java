package dev.druzy.e2e.cluster;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;

/** Two clusters of one product, with a gateway sender from the first to the second. */
public final class Sites implements AutoCloseable {
  static final String SENDER = "to-away";
  static final int AWAY_ID = 2;
  private static final int HOME_ID = 1;

  public final Cluster home;
  public final Cluster away;
  private final Map<String, Object> druzySender = new HashMap<>();

  private Sites(Cluster away, Function<Cluster, Cluster> startHome) {
    this.away = away;
    home = startHome.apply(away);
  }

  /** {@code sender} has the fields of a GatewaySender's spec, without those that name the other site. */
  public static Sites ofDruzy(String label, int servers, Map<String, ?> sender) {
    // With no load balancer here, one server receives everything.
    int port = Ports.freePort();
    List<String> awayFlags = new ArrayList<>(Collections.nCopies(servers, ""));
    awayFlags.set(0, "--gateway-port " + port);
    Sites sites = new Sites(druzy(label + "-away", AWAY_ID, awayFlags),
        away -> druzy(label + "-home", HOME_ID, Collections.nCopies(servers, "")));
    sites.druzySender.putAll(Map.of("remoteSiteId", AWAY_ID, "remoteAddress", Ports.HOST + ":" + port));
    sites.changeDruzySender(sender);
    return sites;
  }

  private static Cluster druzy(String label, int id, List<String> serverFlags) {
    return new DruzyCluster(label, 1, "--site-id " + id, serverFlags, () -> Host.LOOPBACK);
  }

  public void changeDruzySender(Map<String, ?> fields) {
    druzySender.putAll(fields);
    ((DruzyCluster) home).management().apply("GatewaySender", SENDER, druzySender);
  }

  public static Sites ofGeode(String label, int servers, Map<String, ?> sender, List<String> serverOptions) {
    Sites sites = new Sites(geode(label + "-away", AWAY_ID, servers, "", serverOptions),
        away -> geode(label + "-home", HOME_ID, servers,
            Ports.HOST + "[" + away.locators.get(0).ports().client() + "]", serverOptions));
    sites.away.servers.forEach(server -> server.call("POST", "/create-receiver", "" + Ports.freePort()));
    sites.home.servers
        .forEach(server -> server.call("POST", "/create-sender", Json.MAPPER.valueToTree(sender).toString()));
    return sites;
  }

  private static Cluster geode(String label, int id, int servers, String remoteLocators, List<String> serverOptions) {
    String site = "-Dgemfire.distributed-system-id=" + id;
    return new GeodeCluster(label, Collections.nCopies(servers, ""),
        Stream.concat(GeodeCluster.QUICK_START.stream(), Stream.of(site, "-Dgemfire.remote-locators=" + remoteLocators))
            .toList(),
        Stream.concat(serverOptions.stream(), Stream.of(site)).toList());
  }

  /** At both sites. What is written at home travels. */
  public void createRegion(RegionSpec region) {
    away.createRegion(region);
    home.createRegion(region.with("gatewaySenders", List.of(SENDER)));
  }

  public List<Member> servers() {
    return Stream.concat(home.servers.stream(), away.servers.stream()).toList();
  }

  @Override
  public void close() {
    home.close();
    away.close();
  }
}
