<?xml version="1.0" encoding="UTF-8"?>
<!-- Builds the client and a service that uses its jar, without installing either. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>crossdock</groupId>
  <artifactId>client-checks</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <modules>
    <module>../../clients/java</module>
    <module>service</module>
  </modules>
</project>
