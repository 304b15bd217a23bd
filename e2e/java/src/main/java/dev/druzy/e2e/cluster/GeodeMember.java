package dev.druzy.e2e.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.Properties;
import java.util.function.Function;
import org.apache.geode.cache.Cache;
import org.apache.geode.cache.CacheFactory;
import org.apache.geode.cache.PartitionAttributes;
import org.apache.geode.cache.PartitionAttributesFactory;
import org.apache.geode.cache.RegionFactory;
import org.apache.geode.cache.partition.PartitionRegionHelper;
import org.apache.geode.cache.query.QueryException;
import org.apache.geode.cache.query.QueryService;
import org.apache.geode.cache.server.CacheServer;
import org.apache.geode.cache.util.StringPrefixPartitionResolver;
import org.apache.geode.distributed.Locator;

/** The main class of a Geode locator or server, with the few HTTP routes that {@link GeodeCluster} steers it by. */
public final class GeodeMember {
  private GeodeMember() {}

  /** Arguments: role, name, client port, HTTP port, the locator's port, groups. */
  public static void main(String[] args) {
    try {
      start(args[0], args[1], Integer.parseInt(args[2]), Integer.parseInt(args[3]), Integer.parseInt(args[4]), args[5]);
    } catch (IOException | RuntimeException e) {
      e.printStackTrace();
      // Geode's threads would keep a half-started member alive.
      System.exit(1);
    }
  }

  private static void start(String role, String name, int port, int httpPort, int locatorPort, String groups)
      throws IOException {
    Properties properties = new Properties();
    properties.setProperty("name", name);
    properties.setProperty("groups", groups);
    properties.setProperty("bind-address", Ports.HOST);
    properties.setProperty("locators", Ports.HOST + "[" + locatorPort + "]");
    properties.setProperty("conserve-sockets", "false");
    properties.setProperty("http-service-port", "0");
    // A busy machine must not be taken for a failed member.
    properties.setProperty("member-timeout", "60000");
    for (String feature : new String[] {"enable-cluster-configuration", "use-cluster-configuration", "jmx-manager",
        "enable-management-rest-service", "enable-network-partition-detection", "statistic-sampling-enabled"}) {
      properties.setProperty(feature, "false");
    }

    Cache cache = null;
    if (role.equals("locator")) {
      Locator.startLocatorAndDS(port, null, InetAddress.getByName(Ports.HOST), properties);
    } else {
      cache = new CacheFactory(properties).setPdxReadSerialized(true)
          .setPdxPersistent(Boolean.getBoolean("e2e.pdxPersistent")).create();
      CacheServer server = cache.addCacheServer();
      server.setBindAddress(Ports.HOST);
      server.setHostnameForClients(Ports.HOST);
      server.setPort(port);
      server.start();
    }
    serveHttp(httpPort, cache);
  }

  private static void serveHttp(int port, Cache cache) throws IOException {
    HttpServer http = HttpServer.create(new InetSocketAddress(Ports.HOST, port), 0);
    route(http, "/readyz", body -> "ready");
    if (cache != null) {
      route(http, "/create-region", spec -> createRegion(cache, new RegionSpec((ObjectNode) Json.parse(spec))));
      route(http, "/create-indexes", spec -> createIndexes(cache, new RegionSpec((ObjectNode) Json.parse(spec))));
      route(http, "/create-sender", spec -> GeodeGateways.createSender(cache, Json.parse(spec)));
      route(http, "/create-receiver", body -> GeodeGateways.createReceiver(cache, Integer.parseInt(body)));
      route(http, "/assign-buckets", path -> {
        PartitionRegionHelper.assignBucketsToPartitions(cache.getRegion(path));
        return "assigned";
      });
      route(http, "/live-heap", body -> {
        System.gc();
        return Long.toString(ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed());
      });
    }
    http.start();
  }

  private static String createRegion(Cache cache, RegionSpec spec) {
    RegionFactory<Object, Object> factory = cache.createRegionFactory(spec.type());
    spec.fields().fields().forEachRemaining(field -> {
      switch (field.getKey()) {
        case "name", "type", "partition", "indexes" -> { }
        case "diskSynchronous" -> factory.setDiskSynchronous(field.getValue().asBoolean());
        case "statisticsEnabled" -> factory.setStatisticsEnabled(field.getValue().asBoolean());
        case "eviction" -> factory.setEvictionAttributes(
            GeodeLifetimes.eviction(field.getValue(), spec.type().name().endsWith("OVERFLOW")));
        case "expiration" -> GeodeLifetimes.setExpiration(factory, field.getValue());
        case "gatewaySenders" -> field.getValue().forEach(sender -> factory.addGatewaySenderId(sender.asText()));
        case "keyConstraint" -> factory.setKeyConstraint(classNamed(field.getValue().asText()));
        case "valueConstraint" -> factory.setValueConstraint(classNamed(field.getValue().asText()));
        default -> throw new IllegalArgumentException("Not set up for Geode: " + field);
      }
    });
    if (spec.partitioned()) {
      factory.setPartitionAttributes(partitioning(spec));
    }
    int slash = spec.path().lastIndexOf('/');
    String name = spec.path().substring(slash + 1);
    return (slash < 0 ? factory.create(name)
        : factory.createSubregion(cache.getRegion(spec.path().substring(0, slash)), name)).getFullPath();
  }

  @SuppressWarnings("deprecation")
  private static String createIndexes(Cache cache, RegionSpec spec) {
    QueryService queries = cache.getQueryService();
    for (JsonNode index : spec.fields().path("indexes")) {
      String name = index.required("name").asText();
      String expression = index.required("expression").asText();
      String from = index.path("from").asText("/" + spec.path());
      try {
        switch (index.required("type").asText()) {
          case "Range" -> queries.createIndex(name, expression, from);
          case "Hash" -> queries.createHashIndex(name, expression, from);
          case "Key" -> queries.createKeyIndex(name, expression, from);
          default -> throw new IllegalArgumentException("Not set up for Geode: " + index);
        }
      } catch (QueryException e) {
        throw new IllegalArgumentException(e);
      }
    }
    return "created";
  }

  private static PartitionAttributes<String, Object> partitioning(RegionSpec spec) {
    PartitionAttributesFactory<String, Object> factory = new PartitionAttributesFactory<>();
    factory.setRedundantCopies(spec.type().name().contains("REDUNDANT") ? 1 : 0);
    spec.fields().path("partition").fields().forEachRemaining(field -> {
      JsonNode value = field.getValue();
      switch (field.getKey() + value.path("type").asText()) {
        case "totalNumBuckets" -> factory.setTotalNumBuckets(value.asInt());
        case "colocatedWith" -> factory.setColocatedWith(value.asText());
        case "resolverStringPrefix" -> factory.setPartitionResolver(new StringPrefixPartitionResolver());
        default -> throw new IllegalArgumentException("Not set up for Geode: " + field);
      }
    });
    return factory.create();
  }

  @SuppressWarnings("unchecked")
  private static Class<Object> classNamed(String name) {
    try {
      return (Class<Object>) Class.forName(name);
    } catch (ClassNotFoundException e) {
      throw new IllegalArgumentException(e);
    }
  }

  private static void route(HttpServer http, String path, Function<String, String> answer) {
    http.createContext(path, exchange -> {
      int status = 200;
      String body;
      try {
        body = answer.apply(new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8));
      } catch (RuntimeException e) {
        status = 500;
        body = e.toString();
      }
      byte[] bytes = body.getBytes(StandardCharsets.UTF_8);
      exchange.sendResponseHeaders(status, bytes.length);
      exchange.getResponseBody().write(bytes);
      exchange.close();
    });
  }
}
