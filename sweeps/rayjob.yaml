# A sweep as a RayJob, for KubeRay 1.6 or later. This example has not been run.
#
# Replace IMAGE by an image that has djsc-sweep[jobs] installed, and set rayVersion to the version
# of Ray in it. The claim `sweeps` holds spec.toml and gets the run.
#
# KubeRay never runs a finished RayJob again. To resume or extend the run, delete the job first:
#     kubectl delete -f rayjob.yaml
#     kubectl apply -f rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: djsc-sweep
spec:
  entrypoint: djsc-sweep launch /data/spec.toml --address auto --out /data/run
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    # Ray does not start without a token. KubeRay makes one, and gives it to every pod.
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          containers:
            - name: head
              image: IMAGE
              resources:
                limits: { cpu: "2", memory: 4Gi }
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim: { claimName: sweeps }
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: IMAGE
                resources:
                  limits: { cpu: "8", memory: 8Gi }
