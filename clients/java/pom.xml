<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>crossdock</groupId>
  <artifactId>crossdock-client</artifactId>
  <version>0.2.0</version>
  <description>The fetch API's generated client for Quarkus, and the BF, PP and PRC policies.</description>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>io.quarkus</groupId>
        <artifactId>quarkus-bom</artifactId>
        <version>3.33.2</version>
        <type>pom</type>
        <scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency>
      <groupId>io.quarkus</groupId>
      <artifactId>quarkus-rest-client-jackson</artifactId>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <groupId>org.openapitools</groupId>
        <artifactId>openapi-generator-maven-plugin</artifactId>
        <version>7.27.0</version>
        <executions>
          <execution>
            <goals>
              <goal>generate</goal>
            </goals>
            <configuration>
              <inputSpec>${project.basedir}/../../rest_compat/contracts/fetch.yaml</inputSpec>
              <generatorName>java</generatorName>
              <library>microprofile</library>
              <apiPackage>crossdock.client.api</apiPackage>
              <modelPackage>crossdock.client.model</modelPackage>
              <cleanupOutput>true</cleanupOutput>
              <apisToGenerate>DataProvider</apisToGenerate>
              <generateApiTests>false</generateApiTests>
              <generateModelTests>false</generateModelTests>
              <generateApiDocumentation>false</generateApiDocumentation>
              <generateModelDocumentation>false</generateModelDocumentation>
              <inlineSchemaNameMappings>DataProviderFetchResult_results=SourceResults</inlineSchemaNameMappings>
              <nameMappings>CDS=cds,CRO=cro,EXPERIMENT=experiment</nameMappings>
              <enumNameMappings>CDS=CDS,CRO=CRO,EXPERIMENT=EXPERIMENT</enumNameMappings>
              <supportingFilesToGenerate>ApiException.java,ApiExceptionMapper.java</supportingFilesToGenerate>
              <configOptions>
                <sourceFolder>src/main/java</sourceFolder>
                <configKey>des-data-provider</configKey>
                <microprofileRestClientVersion>3.0</microprofileRestClientVersion>
                <useJakartaEe>true</useJakartaEe>
                <serializationLibrary>jackson</serializationLibrary>
                <openApiNullable>false</openApiNullable>
                <!-- Otherwise Quarkus would apply it to a service's other REST clients too. -->
                <microprofileGlobalExceptionMapper>false</microprofileGlobalExceptionMapper>
                <!-- A later gateway may answer with fields, sources and causes that are new. -->
                <enumUnknownDefaultCase>true</enumUnknownDefaultCase>
                <!-- The second leaves out a null experimentId, which the contract does not allow. -->
                <additionalModelTypeAnnotations>@com.fasterxml.jackson.annotation.JsonIgnoreProperties(ignoreUnknown = true);@com.fasterxml.jackson.annotation.JsonInclude(com.fasterxml.jackson.annotation.JsonInclude.Include.NON_NULL)</additionalModelTypeAnnotations>
              </configOptions>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.16.0</version>
        <configuration>
          <parameters>true</parameters>
          <failOnWarning>true</failOnWarning>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
